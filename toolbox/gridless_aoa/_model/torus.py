"""The paper's search space: d frequencies a source, on sensors with integer indices."""

from __future__ import annotations

import functools
import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._checks import finite_array
from gridless_aoa._errors import InputError
from gridless_aoa._limits import MAX_SENSORS
from gridless_aoa._model.angles import shortest_offsets, wrap
from gridless_aoa._model.beams import Beams, LatticeBeams, fast_lengths
from gridless_aoa._model.lattice import Lattice
from gridless_aoa._model.manifold import SCAN_STEP, Manifold
from gridless_aoa._model.toeplitz import lattice_indices
from gridless_aoa._types import IntArray, RealArray, Shape


class Torus(Manifold):
    """Frequencies in [0, 1)^d. Axes with a single index have none, and are left out."""

    physical = False

    def __init__(self, indices: IntArray) -> None:
        self.active = np.ptp(indices, axis=0) > 0
        varying = indices[:, self.active]
        super().__init__(varying.astype(float), None, None)
        self.unknowns = varying.shape[1]
        self._identity = np.eye(self.unknowns)
        self._lattice = Lattice(varying - varying.min(axis=0), self._identity, 0.0)
        # Whole offsets keep the atoms periodic, which the mean would not.
        self._origin = np.rint(self._origin)
        self.coordinates = varying - self._origin
        self._wavenumbers = 2 * np.pi * self.coordinates

    @property
    def lattice(self) -> Lattice:
        return self._lattice

    def with_all_axes(self, values: RealArray) -> RealArray:
        """Restore the left-out axes, as zeros."""
        restored = np.zeros((*values.shape[:-1], len(self.active)))
        restored[..., self.active] = values
        return restored

    def points_from(self, frequencies: ArrayLike) -> RealArray:
        """Check a user's ``(..., d)`` frequencies, and drop the left-out axes."""
        values = np.atleast_1d(finite_array(frequencies, "frequencies", real=True))
        if len(self.active) == 1 and values.ndim == 1:
            values = values[:, None]
        if values.shape[-1] != len(self.active):
            raise InputError(
                f"The frequencies have shape {values.shape} but the indices have "
                f"{len(self.active)} axes. Give one row of {len(self.active)} for each source."
            )
        return wrap(np.atleast_2d(values)[..., self.active].astype(float))

    def move(self, points: RealArray, steps: RealArray) -> RealArray:
        return (points + steps) % 1

    def locate(self, frequencies: RealArray, basis: RealArray) -> RealArray:
        return (frequencies @ np.linalg.pinv(basis).T) % 1

    def _lengths(self, step: float) -> Shape:
        wanted = np.maximum(np.ceil(np.sqrt(self._sharpness.diagonal()) / step), self.lattice.shape)
        self._check_cover(math.prod(wanted), "Use fewer axes, or indices that span less.")
        return fast_lengths(wanted)

    def _cover(self, step: float) -> RealArray:
        lengths = self._lengths(step)
        return lattice_indices(lengths) / lengths

    def _make_beams(self) -> Beams:
        return LatticeBeams(self.lattice.indices, self._lengths(SCAN_STEP))

    @cached_property
    def _aliased(self) -> bool:
        from gridless_aoa._model.subarray import generates_lattice

        return not generates_lattice(self.lattice.indices)

    @cached_property
    def _extents(self) -> tuple[float, ...]:
        volume = math.sqrt(abs(np.linalg.det(self._sharpness)))
        return (1.0, *[0.0] * (self.unknowns - 1), volume)

    def _tangents(self, points: RealArray) -> RealArray:
        tangents = np.empty((*points.shape, self.unknowns))
        tangents[...] = self._identity
        return tangents

    def _offsets(self, points: RealArray, others: RealArray) -> RealArray:
        return shortest_offsets(points - others)

    def _distances(self, points: RealArray, others: RealArray) -> RealArray:
        return np.linalg.norm(self._offsets(points, others), axis=-1)

    def _error_covariance(
        self, points: RealArray, covariance: RealArray, *, linear: bool = False
    ) -> RealArray:
        return covariance

    def _random_points(self, count: int, generator: np.random.Generator) -> RealArray:
        return generator.random((count, self.unknowns))

    def _describe(self, point: RealArray) -> str:
        return f"frequency ({', '.join(f'{f:.4f}' for f in self.with_all_axes(point))})"


def torus_for(indices: ArrayLike) -> Torus:
    """Check a user's indices and return their manifold, which is kept for later calls."""
    values = finite_array(indices, "indices", real=True)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or not 2 <= len(values) <= MAX_SENSORS or values.shape[1] == 0:
        raise InputError(
            f"The indices have shape {values.shape}. Give (sensors, axes), with from 2 to "
            f"{MAX_SENSORS:,} sensors."
        )
    if values.dtype.kind == "f" and ((values % 1).any() or np.abs(values).max() > 2**53):
        raise InputError(
            "The indices are not all whole numbers. For sensors at other positions, build an "
            "Array and call estimate()."
        )
    return _cached_torus(values.astype(np.int64).tobytes(), values.shape[1])


@functools.lru_cache(maxsize=8)
def _cached_torus(content: bytes, axes: int) -> Torus:
    indices = np.frombuffer(content, np.int64).reshape(-1, axes)
    refuse_repeats(indices, "index")
    return Torus(indices)


def refuse_repeats(rows: IntArray, label: str) -> None:
    """Raise `InputError` if two sensors have the same row."""
    order = np.lexsort(rows.T)
    repeats = np.flatnonzero(~np.diff(rows[order], axis=0).any(axis=1))
    if len(repeats):
        first, second = sorted(order[repeats[0] : repeats[0] + 2])
        raise InputError(
            f"Sensors {first} and {second} (counting from 0) have the same {label}. Correct it, "
            "or remove one of them and its row of the data."
        )
