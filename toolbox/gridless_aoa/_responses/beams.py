"""Delay-and-sum power over a fixed set of points, by whichever route is cheapest.

Single precision is enough, since a scan only chooses where a refinement starts.
"""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from gridless_aoa._threads import in_turn
from gridless_aoa._types import ComplexArray, IntArray, RealArray, Shape

STORED_VALUES = 2**21
"""The largest table of steering vectors, or block of beams, held at once: 16 MiB."""

BLOCK_VALUES = 2**16
"""Separate scans are formed together in blocks of this many beams, which stay in the cache."""

MAX_TRANSFORM = 2**25
"""The most cells in an FFT or in a NUFFT's internal grid: 256 MiB."""

Beamformer = Callable[[ComplexArray], ComplexArray]
"""From ``(rows, outputs)`` data to ``aᴴ data / ‖a‖`` at fixed points, up to a phase at each."""


class Beams(ABC):
    """Forms ``Σ_l |Σ_n exp(−j 2π p_n·x) y_nl|²`` at every point x."""

    _cells: int

    def power(self, columns: ComplexArray) -> RealArray:
        """Return the ``(..., points)`` power, summed over ``(..., sensors, L)`` columns."""
        *leading, sensors, width = columns.shape
        groups = np.ascontiguousarray(columns.mT, dtype=np.complex64).reshape(-1, width, sensors)
        rows = max(1, BLOCK_VALUES // self._cells, min(width, STORED_VALUES // self._cells))
        if len(groups) * width <= rows:
            return self._summed(groups).reshape(*leading, -1)
        step = max(1, rows // width)
        blocks = [
            sum(self._summed(groups[g : g + step, r : r + rows]) for r in range(0, width, rows))
            for g in range(0, len(groups), step)
        ]
        return np.concatenate(blocks).reshape(*leading, -1)

    def _summed(self, groups: ComplexArray) -> RealArray:
        count, width, sensors = groups.shape
        parts = self.form(groups.reshape(-1, sensors)).view(np.float32)
        squares = np.square(parts, out=parts)
        if width > 1:
            squares = np.add.reduce(squares.reshape(count, width, -1), axis=1)
        return squares[:, ::2] + squares[:, 1::2]

    @abstractmethod
    def form(self, rows: ComplexArray) -> ComplexArray:
        """Return ``(L, points)`` beams of ``(L, sensors)`` rows."""


class DirectBeams(Beams):
    """A matrix product. The steering table is kept if it fits in ``budget`` values."""

    def __init__(self, coordinates: RealArray, points: RealArray, budget: int) -> None:
        self._coordinates, self._points, self._cells = coordinates, points, len(points)
        self._table = self._steering(points) if len(coordinates) * len(points) <= budget else None

    def _steering(self, points: RealArray) -> ComplexArray:
        cycles = self._coordinates @ points.T
        phases = (-2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        return np.cos(phases) + 1j * np.sin(phases)

    def form(self, rows: ComplexArray) -> ComplexArray:
        if self._table is not None:
            return rows @ self._table
        blocks = math.ceil(len(self._coordinates) * self._cells / STORED_VALUES)
        return np.hstack([rows @ self._steering(p) for p in np.array_split(self._points, blocks)])


class LatticeBeams(Beams):
    """A zero-padded FFT over a lattice, read at the flat indices ``bins``, or at all of them."""

    def __init__(self, indices: IntArray, lengths: Shape, bins: IntArray | None = None) -> None:
        self._lengths, self._bins, self._cells = lengths, bins, math.prod(lengths)
        self._places = np.ravel_multi_index(tuple(indices.T), lengths)
        self._shared = len(np.unique(self._places)) < len(self._places)
        # Places that run up or down without a gap are filled quicker.
        self._run = np.ptp(steps := np.diff(self._places)) == 0 and abs(steps[0]) == 1

    def form(self, rows: ComplexArray) -> ComplexArray:
        import scipy.fft

        padded = np.zeros((len(rows), self._cells), np.complex64)
        if self._shared:
            np.add.at(padded.T, self._places, rows.T)
        elif self._run:
            first, last = self._places[[0, -1]]
            padded[:, min(first, last) : max(first, last) + 1] = rows[:, :: np.sign(last - first)]
        else:
            padded[:, self._places] = rows
        axes = range(1, 1 + len(self._lengths))
        beams = scipy.fft.fftn(padded.reshape(-1, *self._lengths), axes=axes, overwrite_x=True)
        beams = beams.reshape(len(rows), -1)
        return beams if self._bins is None else beams.take(self._bins, axis=1)


class NufftBeams(Beams):
    """A non-uniform FFT, from sensors on no lattice to points on none."""

    UPSAMPLING = 1.25
    TOLERANCE = 3e-3

    def __init__(self, coordinates: RealArray, points: RealArray) -> None:
        import finufft

        self._cells = len(points)
        self._lock = threading.Lock()  # a plan has one work space
        with in_turn():
            self._plan = finufft.Plan(
                3,
                coordinates.shape[1],
                eps=self.TOLERANCE,
                isign=-1,
                dtype="complex64",
                upsampfac=self.UPSAMPLING,
                nthreads=1,
            )
        sources = np.ascontiguousarray(2 * np.pi * coordinates.T, dtype=np.float32)
        targets = np.ascontiguousarray(points.T, dtype=np.float32)
        self._plan.setpts(*sources, **dict(zip("stu", targets, strict=False)))

    @classmethod
    def grid_cells(cls, coordinates: RealArray) -> float:
        """Estimate the size of the internal grid, for points in the unit ball."""
        kernel_width = 8
        sides = 2 * cls.UPSAMPLING * np.ptp(coordinates, axis=0) + kernel_width
        return float(np.prod(cls.UPSAMPLING * sides))

    def form(self, rows: ComplexArray) -> ComplexArray:
        with self._lock:
            return np.array([self._plan.execute(row) for row in rows])
