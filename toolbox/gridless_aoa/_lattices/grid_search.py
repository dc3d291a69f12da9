"""Search integer indices for the full, strided grids among them.

A set of lattice points is one integer, with a bit for each point of the bounding box in C order.
A shift and an AND then find, at once, all points from which a run of sensors starts.
"""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from gridless_aoa._types import IntArray, Shape

MAX_POINTS = 2**21
"""Of a larger bounding box, only a well-filled part of this size is searched."""

MAX_WORK = 2**32
"""Bits processed before the search settles for what it has: under a second."""

STEP_WORK = 2**12
"""What the interpreter adds to each operation on a set, in bits."""


class Grid(NamedTuple):
    """The points ``offsets + strides * n``, for every index ``n`` of ``shape``."""

    shape: Shape
    strides: tuple[int, ...]
    offsets: tuple[int, ...]


def find_grids(indices: IntArray) -> tuple[list[Grid], bool]:
    """Return grids that lie in the indices, and whether the search was exhaustive.

    If it was, the shape of every other grid fits within the shape of one of these.
    """
    kept = _cropped(indices.astype(np.int64))
    corner = kept.min(axis=0)
    unit = np.maximum(np.gcd.reduce(kept - corner, axis=0), 1)
    points = (kept - corner) // unit
    # The last axis is searched by bisection, so it should be the longest.
    order = points.max(axis=0).argsort(kind="stable")
    search = _Search(points[:, order])
    search.run()
    found = np.array(list(search.grids.values()))[..., order.argsort()]
    shapes, strides, offsets = found.transpose(1, 0, 2)
    columns = shapes, np.where(shapes > 1, strides * unit, 1), corner + offsets * unit
    rows = zip(*(map(tuple, column.tolist()) for column in columns), strict=True)
    return [Grid(*row) for row in rows], len(kept) == len(indices) and search.work <= MAX_WORK


def _cropped(indices: IntArray) -> IntArray:
    """Halve the longest side, keeping as many sensors as possible, until the box is small."""
    while True:
        shifted = indices - indices.min(axis=0)
        sides = shifted.max(axis=0) // np.maximum(np.gcd.reduce(shifted, axis=0), 1) + 1
        if math.prod(sides.tolist()) <= MAX_POINTS:
            return indices
        along = shifted[:, sides.argmax()]
        starts, width = np.sort(along), along.max() // 2
        counts = starts.searchsorted(starts + width, side="right") - np.arange(len(starts))
        start = starts[counts.argmax()]
        indices = indices[(along >= start) & (along <= start + width)]


class _OutOfWork(Exception):
    pass


class _Search:
    """Finds the longest last side for every choice of the other sides."""

    def __init__(self, points: IntArray) -> None:
        self.sides: list[int] = (points.max(axis=0) + 1).tolist()
        self.size = math.prod(self.sides)
        self.pitches = [math.prod(self.sides[axis + 1 :]) for axis in range(len(self.sides))]
        self.sensors = self._bits(points @ self.pitches)
        self.line_starts = [
            self._bits(np.arange(0, self.size, side * pitch))
            for side, pitch in zip(self.sides, self.pitches, strict=True)
        ]
        self.grids: dict[Shape, Grid] = {}
        self.work = 0

    def run(self) -> None:
        if self.sensors.bit_count() == self.size:
            self._record(self.sensors, tuple(self.sides), (1,) * len(self.sides))
            return
        self._record(self.sensors, (1,) * len(self.sides), (1,) * len(self.sides))
        # Small strides hold most large grids, so they come first in case the work runs out.
        with contextlib.suppress(_OutOfWork):
            for max_stride in (1, 4, self.size):
                self._extend(self.sensors, (), (), max_stride)

    def _extend(self, starts: int, shape: Shape, strides: Shape, max_stride: int) -> None:
        """Add an axis to the grids of ``shape`` and ``strides`` that begin at ``starts``."""
        axis = len(shape)
        if axis == len(self.sides) - 1:
            self._finish(starts, shape, strides, max_stride)
            return
        self._extend(starts, (*shape, 1), (*strides, 1), max_stride)
        for stride in range(1, min(self.sides[axis], max_stride + 1)):
            runs, length = starts, 1
            while runs := self._paired(runs, axis, stride):
                length += 1
                self._extend(runs, (*shape, length), (*strides, stride), max_stride)

    def _finish(self, starts: int, shape: Shape, strides: Shape, max_stride: int) -> None:
        axis = len(shape)
        if shape not in self.grids:
            self._record(starts, (*shape, 1), (*strides, 1))
        for stride in range(1, max_stride + 1):
            longest = self.grids[shape].shape[-1]
            if longest * stride >= self.sides[axis]:
                return
            runs, length, jump = starts, 1, 1
            while longer := self._paired(runs, axis, length * stride):
                runs, length, jump = longer, 2 * length, 2 * length
            while (jump := jump // 2) and length + 2 * jump - 1 > longest:
                if longer := self._paired(runs, axis, jump * stride):
                    runs, length = longer, length + jump
            if length > longest:
                self._record(runs, (*shape, length), (*strides, stride))

    def _paired(self, points: int, axis: int, distance: int) -> int:
        """Return the points that have another at ``distance`` ahead along the axis."""
        self.work += self.size + STEP_WORK
        if self.work > MAX_WORK:
            raise _OutOfWork
        room, pitch, lines = self.sides[axis] - distance, self.pitches[axis], self.line_starts[axis]
        if room <= 0 or not (paired := points & (points >> distance * pitch)):
            return 0
        return paired & ((lines << room * pitch) - lines)

    def _record(self, starts: int, shape: Shape, strides: Shape) -> None:
        first = (starts & -starts).bit_length() - 1
        offsets = [first // p % side for p, side in zip(self.pitches, self.sides, strict=True)]
        self.grids[shape[:-1]] = Grid(shape, strides, tuple(offsets))

    def _bits(self, numbers: IntArray) -> int:
        members = np.zeros(self.size, dtype=bool)
        members[numbers] = True
        return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")
