"""The wave of a point source near the array."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridless_aoa._responses.plane_wave import PlaneWave
from gridless_aoa._responses.response import Rays, Response
from gridless_aoa._spaces.angles import spiral
from gridless_aoa._spaces.space import Space
from gridless_aoa._types import ComplexArray, RealArray

TOUCHING = 1e-6
"""A source counts as at least this share of its distance away from every sensor."""

PROBES, MOST_SENSORS = 12, 256
"""The beam's depth is averaged over so many directions, on at most so many of the sensors."""


class SphericalWave(Response):
    """``exp(−j 2π r / λ) / r`` for a path r to each sensor, over the same at the array's centre.

    With p a sensor's position in radii of the array, and a source at ``u / c`` radii::

        r = q / c,   q² = 1 − 2 c u·p + c² p²,   r − 1 / c = (c p² − 2 u·p) / (q + 1)

    The last form stays exact as c goes to zero. A point is u, and then the nearness ``arctan c``.
    """

    near_field = True

    def __init__(self, wave: PlaneWave) -> None:
        self.bins, self.sharpness, self.unmodelled = wave.bins, wave.sharpness, wave.unmodelled
        self.distinct, self.coordinates = wave.distinct, np.pad(wave.coordinates, [(0, 0), (0, 1)])
        self.radius = float(np.linalg.norm(wave.coordinates, axis=1).max())
        self._places = wave.coordinates / self.radius
        self._squares = np.vecdot(self._places, self._places)[:, None]
        self.shares = wave.shares
        self._shares = None if wave.shares is None else wave.shares[:, None, None]

    def steering(self, points: RealArray) -> ComplexArray:
        _, _, ratios, paths = self._geometry(points)
        return np.exp(-1j * self._radians(paths)) / self._binned(ratios)

    def jacobian(self, points: RealArray, space: Space) -> tuple[ComplexArray, ComplexArray]:
        geometry = self._geometry(points)
        waves = np.exp(-1j * self._radians(geometry[3])) / self._binned(geometry[2])
        *frames, count, size = points.shape
        tangents = space.tangents(points).reshape(*frames, count * space.unknowns, size)
        each = [part.repeat(space.unknowns, axis=-1) for part in geometry]
        spreading, lengthening = self._rates(tangents, each)
        rates = -1j * self._radians(lengthening) - self._binned(spreading)
        return waves, rates * waves.repeat(space.unknowns, axis=-1)

    def rays(self, points: RealArray) -> Rays:
        curvature, _, ratios, _ = self._geometry(points)
        vectors = points[..., None, :, :3] - curvature[..., None] * self._places[:, None]
        with np.errstate(divide="ignore"):
            return vectors / ratios[..., None], self.radius * ratios / np.abs(curvature)

    def depth(self, nearness: RealArray) -> RealArray:
        """Return the beamwidths that a unit of nearness spans, at each nearness."""
        points = np.empty((len(nearness), PROBES, 4))
        points[..., :3], points[..., 3] = spiral(PROBES), nearness[:, None]
        sensors = slice(None, None, 1 + len(self._places) // MOST_SENSORS)
        nearer = np.broadcast_to([0.0, 0, 0, 1], points.shape)
        lengthening = self._rates(nearer, self._geometry(points, sensors), sensors)[1]
        # The amplitudes change too, by about their own size.
        return np.sqrt(1 + (2 * np.pi * self.radius) ** 2 * lengthening.var(axis=-2).mean(axis=-1))

    def _geometry(
        self, points: RealArray, sensors: slice = slice(None)
    ) -> tuple[RealArray, RealArray, RealArray, RealArray]:
        """Return c, u·p, q and the path beyond the centre's, each by sensor and source."""
        curvature, squares = np.tan(points[..., None, :, 3]), self._squares[sensors]
        along = self._places[sensors] @ points[..., :3].mT
        excess = curvature * squares - 2 * along
        ratios = np.sqrt(np.maximum(1 + curvature * excess, TOUCHING**2))
        return curvature, along, ratios, excess / (ratios + 1)

    def _rates(
        self,
        tangents: RealArray,
        geometry: Sequence[RealArray],
        sensors: slice = slice(None),
    ) -> tuple[RealArray, RealArray]:
        """Return the derivatives of log q and of the path."""
        curvature, along, ratios, paths = geometry
        turning, squares = self._places[sensors] @ tangents[..., :3].mT, self._squares[sensors]
        curving = tangents[..., None, :, 3] * (1 + curvature**2)
        growth = (curving * (curvature * squares - along) - curvature * turning) / ratios
        return growth / ratios, (curving * squares - 2 * turning - paths * growth) / (ratios + 1)

    def _radians(self, paths: RealArray) -> RealArray:
        radians = 2 * np.pi * self.radius * self._binned(paths)
        return radians if self._shares is None else self._shares * radians

    def _binned(self, values: RealArray) -> RealArray:
        return values if self._shares is None else values[..., None, :, :]
