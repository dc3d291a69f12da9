"""Uniform subarrays of ``(N, d)`` integer indices, and the source counts that they support."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridless_aoa._lattices.basis import integer_basis
from gridless_aoa._lattices.grid_search import Grid, find_grids
from gridless_aoa._types import IntArray, Shape


@dataclass(frozen=True)
class Subarray:
    """The sensors at ``offsets + strides * n``, for every index ``n`` of a grid of ``shape``."""

    shape: Shape
    strides: tuple[int, ...]
    offsets: tuple[int, ...]
    exhaustive: bool
    """False if the search reached its work limit. A larger subarray may then exist."""

    def sensors(self, indices: IntArray) -> IntArray:
        """Return the rows of ``indices`` that form the subarray."""
        steps, remainders = np.divmod(indices - np.array(self.offsets), self.strides)
        return np.flatnonzero(((remainders == 0) & (steps >= 0) & (steps < self.shape)).all(axis=1))


class SourceBounds(NamedTuple):
    """The most sources whose frequencies one noiseless snapshot determines."""

    proven: int
    conjectured: int


def largest_subarray(indices: IntArray) -> Subarray:
    """Return the uniform subarray with the most sensors; of equals, the largest sum of sides."""
    grids, exhaustive = find_grids(indices)
    return Subarray(*max(grids, key=_merit), exhaustive=exhaustive)


def source_bounds(indices: IntArray) -> SourceBounds:
    """Return the counts of Corollary 1 and Conjecture 1. They presuppose `generates_lattice`.

    Any embedded subarray gives a bound, and a long one may prove more than the largest does. But
    it says nothing of the frequency along an axis on which it has one index. So each axis takes
    the best subarray that extends along it, and the weakest axis decides. Amplitudes pair the
    frequencies of different subarrays. One source needs no subarray.
    """
    shapes = [grid.shape for grid in find_grids(indices)[0]]
    by_axis = [
        [shape for shape in shapes if shape[axis] > 1]
        for axis in np.flatnonzero(indices.max(axis=0) > indices.min(axis=0))
    ]
    proven = min((max(map(proven_sources, each), default=1) for each in by_axis), default=0)
    conjectured = min((max(map(_conjectured, each), default=1) for each in by_axis), default=0)
    return SourceBounds(proven, conjectured)


def proven_sources(shape: Shape) -> int:
    """Return Corollary 1's ``⌊(S - (d - 1)) / 2⌋``, to which an axis of one index adds nothing."""
    return (sum(shape) - len(shape) + 1) // 2


def generates_lattice(indices: IntArray) -> bool:
    """Say whether the sensors' differences generate every lattice point, on the axes in use.

    If they do not, as on a checkerboard, different frequencies give the same data.
    """
    differences = indices.astype(np.int64) - indices[0].astype(np.int64)
    differences = differences[:, differences.any(axis=0)]
    basis = integer_basis(differences.tolist())
    return len(basis) == differences.shape[1] and all(
        abs(vector[axis]) == 1 for axis, vector in enumerate(basis)
    )


def _conjectured(shape: Shape) -> int:
    return max((math.prod(shape) - 1) // 2, proven_sources(shape))


def _merit(grid: Grid) -> tuple[int, int, int, Shape]:
    return math.prod(grid.shape), sum(grid.shape), -sum(grid.strides), grid.shape[::-1]
