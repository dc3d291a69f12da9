"""The scan for any response: a table of its atoms, in single precision."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from gridless_aoa._responses.response import BLIND_GAIN
from gridless_aoa._types import ComplexArray, RealArray

KEPT_VALUES = 2**26
"""The largest table that is kept, 512 MiB. The rest of a larger one is computed at each scan."""

BLOCK_VALUES = 2**17
"""Atoms are computed, and beams formed, in blocks of this size, which stay in the cache."""


class TableScan:
    """``‖aᴴ data‖² / ‖a‖²`` at the ``grid``, summed over bins. An atom has ``rows`` values."""

    def __init__(
        self, atoms: Callable[[RealArray], ComplexArray], grid: RealArray, rows: int
    ) -> None:
        self._atoms = atoms
        size = max(BLOCK_VALUES // rows, 16)
        self._blocks = [grid[first : first + size] for first in range(0, len(grid), size)]
        sample = atoms(grid[:: 1 + len(grid) // size])
        self._least = BLIND_GAIN * _energies(sample).max(axis=-1, keepdims=True) + 1e-300
        self._kept = [self._table(each) for each in self._blocks[: KEPT_VALUES // (size * rows)]]

    def __call__(self, data: ComplexArray) -> RealArray:
        rows = np.ascontiguousarray(data.conj().mT, dtype=np.complex64)
        powers = []
        for table in self.tables():
            parts = (rows @ table).view(np.float32)
            summed = "...blp,...blp->...p" if table.ndim > 2 else "...lp,...lp->...p"
            squares = np.einsum(summed, parts, parts)
            powers.append(squares[..., ::2] + squares[..., 1::2])
        return np.concatenate(powers, axis=-1)

    def beams(self, rows: ComplexArray) -> ComplexArray:
        """Serve as a `Beamformer`."""
        return np.hstack([rows.conj() @ table for table in self.tables()]).conj()

    def tables(self) -> Iterator[ComplexArray]:
        """Yield the atoms of the grid in blocks, at norm one."""
        yield from self._kept
        yield from map(self._table, self._blocks[len(self._kept) :])

    def _table(self, points: RealArray) -> ComplexArray:
        atoms = self._atoms(points)
        return (atoms * (1 / np.sqrt(np.maximum(_energies(atoms), self._least)))).astype(
            np.complex64
        )


def _energies(atoms: ComplexArray) -> RealArray:
    return (atoms.real**2 + atoms.imag**2).sum(axis=-2, keepdims=True)
