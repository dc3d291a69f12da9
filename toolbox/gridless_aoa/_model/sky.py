"""The physical search space: directions on the unit sphere, on the side that the array faces."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from gridless_aoa._model.angles import arc_between, local_frames, to_angles
from gridless_aoa._model.beams import (
    MAX_TRANSFORM,
    STORED_VALUES,
    Beams,
    DirectBeams,
    LatticeBeams,
    NufftBeams,
    fast_lengths,
)
from gridless_aoa._model.lattice import Lattice, find_lattice
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._model.toeplitz import lattice_indices
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

FLAT = 0.01
"""An array thinner than this, in wavelengths and as a share of its size, has no depth to use."""

WIDEST_BEAM = 0.3
"""In radians. Smaller arrays are scanned as if their beam were this wide."""

FFT_PADDING = 4
"""With this padding, the nearest FFT bin is nearer than half a scan step."""

EDGE = 1e-7
"""A direction this near the edge of the search space lies on it."""


class Sky(Manifold):
    """Directions, for an array that spans ``rank`` dimensions.

    A planar or linear array sees only the part of a direction that lies in its ``span``. Steps are
    taken in that part, where the problem stays regular up to the horizon, and the rest of the
    unit vector points toward ``side``.
    """

    physical = True

    def __init__(
        self,
        coordinates: RealArray,
        facing: RealArray | None = None,
        gains: ComplexArray | None = None,
        coupling: ComplexArray | None = None,
    ) -> None:
        super().__init__(coordinates, gains, coupling)
        self.facing = facing
        self.axes = _upward(np.linalg.eigh(self._sharpness)[1].T[::-1])
        reach = np.abs(self.coordinates @ self.axes.T).max(axis=0)
        self.rank = 1 + int((reach[1:] > FLAT * min(1, reach[0])).sum())
        self.aperture = 2 * float(np.linalg.norm(self.coordinates, axis=1).max())
        self.unknowns = min(self.rank, 2)
        self.span = self.axes[: self.rank]
        self.side = self._choose_side()
        self._frame = _frame_around(self.side)

    def _choose_side(self) -> RealArray:
        if self.rank == 3:
            return np.array([0.0, 0.0, 1.0]) if self.facing is None else self.facing
        if self.facing is not None:
            outward = self.facing - self.span.T @ (self.span @ self.facing)
            if np.linalg.norm(outward) > FLAT:
                return outward / np.linalg.norm(outward)
        return self.axes[2] if self.rank == 2 else _upward(_frame_around(self.axes[0]))[0]

    @cached_property
    def lattice(self) -> Lattice | None:
        return find_lattice(self.coordinates)

    @cached_property
    def _aliased(self) -> bool:
        from gridless_aoa._model.aliasing import is_aliased

        return is_aliased(self.coordinates, self.lattice)

    @cached_property
    def _extents(self) -> tuple[float, ...]:
        sharpness = np.abs(np.vecdot(self.axes @ self._sharpness, self.axes))
        if self.rank == 1:
            return (1.0, 2 * math.sqrt(sharpness[0]))
        # In beamwidths the sphere is an ellipsoid, whose area Thomsen's formula gives to 1%.
        powers = sharpness**0.8
        area = 4 * math.pi * float(powers @ np.roll(powers, 1) / 3) ** (1 / 1.6)
        if self.rank == 3 and self.facing is None:
            return (2.0, 0.0, area)
        return (1.0, math.pi * math.sqrt(sharpness[:2].mean()), area / 2)

    @cached_property
    def _unmodelled(self) -> float:
        """A nearly flat array is searched on one side, and the other differs by its depth."""
        sided = self.rank == 2 and self.facing is not None and abs(self.facing @ self.side) > FLAT
        hidden = self.axes[3 if sided else self.rank :]
        return super()._unmodelled + 4 * abs(
            float(np.vecdot(hidden @ self._sharpness, hidden).sum())
        )

    def mirror(self, points: RealArray) -> RealArray:
        """Reflect in the array's plane, or turn half way around its line."""
        flat = self.axes[: self.unknowns]
        return 2 * (points @ flat.T) @ flat - points

    def faces(self, points: RealArray) -> BoolArray:
        """Mark the directions that ``facing`` allows."""
        if self.facing is None:
            return np.ones(points.shape[:-1], bool)
        return points @ self.facing >= -EDGE

    def nearest(self, vectors: RealArray) -> RealArray:
        """Return the allowed direction whose atom is nearest that of each vector."""
        if self.rank < 3:
            seen = vectors @ self.span.T
            height = np.sqrt(np.maximum(1 - np.vecdot(seen, seen), 0))
            vectors = seen @ self.span + height[..., None] * self.side
        if self.facing is not None:
            # The hair's breadth leaves a direction even where a vector points straight back.
            vectors = (
                vectors - np.minimum(vectors @ self.facing - 1e-14, 0)[..., None] * self.facing
            )
        return vectors / np.sqrt(np.vecdot(vectors, vectors))[..., None]

    def move(self, points: RealArray, steps: RealArray) -> RealArray:
        return self.nearest(points + (steps[..., None, :] @ self._tangents(points))[..., 0, :])

    def held(self, points: RealArray, steps: RealArray) -> BoolArray:
        held = np.zeros(steps.shape, bool)
        if self.rank == 3 and self.facing is None:
            return held
        at_edge = points @ self.side < EDGE
        if self.facing is not None and self.rank == 2:
            at_edge |= points @ self.facing < EDGE
        held[..., 0] = at_edge & (steps[..., 0] > 0)
        return held

    def locate(self, frequencies: RealArray, basis: RealArray) -> RealArray:
        # A frequency is known modulo one, so try every alias that could be a direction.
        reach = np.floor(np.linalg.norm(basis, axis=1) + 0.75).astype(int)
        shifts = lattice_indices(tuple(2 * reach + 1)) - reach
        aliases = (frequencies - np.rint(frequencies))[:, None] + shifts
        candidates = self.nearest(aliases @ np.linalg.pinv(basis).T + 1e-12 * self.side)
        misfit = np.linalg.norm(candidates @ basis.T - aliases, axis=-1)
        best = np.argmin(misfit - 1e-9 * (candidates @ self.side), axis=1)
        return candidates[np.arange(len(best)), best]

    def _mirror_starts(self, points: RealArray) -> RealArray | None:
        thinner_than_a_beam = self.axes[2] @ self._sharpness @ self.axes[2] < 1
        return self.nearest(self.mirror(points)) if self.rank == 3 and thinner_than_a_beam else None

    def _preference(self, points: RealArray) -> RealArray:
        return points @ self.side

    def _tangents(self, points: RealArray) -> RealArray:
        """The first tangent leads away from ``side``, toward the edge, and the second around it."""
        local = points @ self._frame.T
        height = local[..., 2]
        tangents = np.zeros((*points.shape[:-1], self.unknowns, 3))
        if self.rank == 1:
            sign = np.where(points @ self.axes[0] < 0, -1.0, 1.0)
            tangents[..., 0, :] = sign[..., None] * self.axes[0]
            return tangents
        bearing = np.arctan2(local[..., 1], local[..., 0])
        cosine, sine = np.cos(bearing), np.sin(bearing)
        radius = np.hypot(local[..., 0], local[..., 1])
        if self.rank == 3:
            tangents[..., 0, 0], tangents[..., 0, 1] = height * cosine, height * sine
            tangents[..., 0, 2] = -radius
        else:
            tangents[..., 0, 0], tangents[..., 0, 1] = cosine, sine
            tangents[..., 0, 2] = -radius / np.maximum(height, FLAT)
        tangents[..., 1, 0], tangents[..., 1, 1] = -sine, cosine
        return tangents @ self._frame

    def _error_covariance(
        self, points: RealArray, covariance: RealArray, *, linear: bool = False
    ) -> RealArray:
        """Return squared degrees of arc, along growing azimuth and growing elevation."""
        tangents = self._tangents(points)
        if self.rank < 3:
            # An error e in the seen part turns a direction by e / height, which at the horizon
            # gives way to √(2e).
            height = points @ self.side
            radius = np.sqrt(np.maximum(1 - height**2, 0))
            outward = (tangents[..., 0, :] @ self.span.T) @ self.span
            turn = height[..., None] * outward - radius[..., None] * self.side
            bend = 0 if linear else np.sqrt(np.abs(covariance[..., 0, 0])) / 2
            lever = np.sqrt(height**2 + bend + 1e-30)
            tangents[..., 0, :] = turn / lever[..., None]
        mapping = np.degrees(local_frames(points) @ tangents.mT)
        return mapping @ covariance @ mapping.mT

    def _distances(self, points: RealArray, others: RealArray) -> RealArray:
        return arc_between(points, others)

    def _random_points(self, count: int, generator: np.random.Generator) -> RealArray:
        points = generator.standard_normal((count, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        return self.nearest(np.where(self.faces(points)[:, None], points, -points))

    def _describe(self, point: RealArray) -> str:
        azimuth, elevation = to_angles(point)
        return f"azimuth {azimuth:.1f}°, elevation {elevation:.1f}°"

    def _cover(self, step: float) -> RealArray:
        sharpness = np.vecdot(self.span @ self._sharpness, self.span)
        steps = step * np.minimum(1 / np.sqrt(sharpness), WIDEST_BEAM)
        remedy = (
            f"The array is {self.aperture:.4g} wavelengths across: check the unit of the "
            "positions, and the wavelength."
        )
        if self.rank == 3:
            count = math.ceil(4 * np.pi / steps[0] ** 2)
            self._check_cover(count, remedy)
            height = 1 - (2 * np.arange(count) + 1) / count
            around = np.pi * (3 - math.sqrt(5)) * np.arange(count)
            radius = np.sqrt(1 - height**2)
            points = np.stack([radius * np.cos(around), radius * np.sin(around), height], axis=1)
            points = points @ self._frame
            return points[self.faces(points)]
        reach = np.ceil(1 / steps).astype(int)
        self._check_cover(math.prod(2.0 * reach + 1), remedy)
        seen = (lattice_indices(tuple(2 * reach + 1)) - reach) / reach
        # Points just outside the disc land on its rim.
        inside = np.linalg.norm(np.maximum(np.abs(seen) - 0.5 / reach, 0), axis=1) < 1
        return self.nearest(seen[inside] @ self.span)

    def _make_beams(self) -> Beams:
        return self._beams_at(1.0, STORED_VALUES)

    def _beams_at(self, share: float, budget: int) -> Beams:
        """Choose the cheapest scan at this share of the frequency."""
        points, coordinates = self.grid(), share * self.coordinates
        direct_cost = len(points) * len(coordinates)
        if direct_cost > budget:
            most_cells = min(direct_cost, MAX_TRANSFORM)
            if self.lattice is not None:
                lengths = fast_lengths(FFT_PADDING * side for side in self.lattice.shape)
                if math.prod(lengths) < most_cells:
                    nearest = np.rint(share * points @ self.lattice.basis.T * lengths).astype(int)
                    bins = np.ravel_multi_index(tuple(nearest.T), lengths, mode="wrap")
                    return LatticeBeams(self.lattice.indices, lengths, np.asarray(bins))
            spanned = coordinates @ self.span.T
            if (
                direct_cost > STORED_VALUES
                and NufftBeams.grid_cells(spanned) < most_cells / self._bands
            ):
                return NufftBeams(spanned, points @ self.span.T)
        return DirectBeams(coordinates, points, budget)


def _upward(vectors: RealArray) -> RealArray:
    """Sign each unit vector toward +z, or if it is level toward +y, or else toward +x."""
    reverse = vectors[:, ::-1]
    leading = reverse[np.arange(len(vectors)), np.argmax(np.abs(reverse) > FLAT, axis=1)]
    return vectors * np.sign(leading)[:, None]


def _frame_around(pole: RealArray) -> RealArray:
    """Return three orthonormal rows: a level one, another, and the pole."""
    level = np.cross([0, 0, 1], pole) if math.hypot(*pole[:2]) > FLAT else np.cross([0, 1, 0], pole)
    level /= np.linalg.norm(level)
    return np.array([level, np.cross(pole, level), pole])
