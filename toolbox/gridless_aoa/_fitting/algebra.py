"""Linear algebra on small matrices, where a call of NumPy costs more than its arithmetic."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridless_aoa._checks import read_only
from gridless_aoa._compiled import helper
from gridless_aoa._types import ComplexArray


@helper
def eliminate(system: NDArray[Any]) -> None:
    """Turn ``[M B]`` into ``[· M⁻¹B]``, for a Hermitian M. A pivot of zero gives a row of zeros.

    Each row is cleared by those above it, and then, from the last up, by those below it.
    """
    size, width = system.shape
    for turn in range(2 * size):
        down = turn < size
        row = turn if down else 2 * size - 1 - turn
        for pivot in range(0 if down else row + 1, row if down else size):
            factor = system[row, pivot]
            # Without a sign, an index needs no test, and the compiler vectorises the loop.
            for column in range(np.uint64(pivot + 1 if down else size), np.uint64(width)):
                system[row, column] -= factor * system[pivot, column]
        value = system[row, row].real
        for column in range(row + 1, width if down else 0):
            system[row, column] *= 1 / value if value else 0.0


def orthonormal(columns: ComplexArray) -> ComplexArray:
    """Return the Q of their QR decomposition."""
    if columns.ndim > 2 or not 0 < columns.shape[1] <= len(columns):
        return np.asarray(np.linalg.qr(columns)[0])
    return np.asarray(_lapack().zungqr(*_lapack().zgeqrf(columns)[:2])[0])


def solved(matrix: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Return `numpy.linalg.solve` of the two."""
    if matrix.ndim == 2 and right.size:
        *_, solution, failed = _lapack().zgesv(matrix, right)
        if not failed:
            return np.asarray(solution)
    return np.linalg.solve(matrix, right)


@functools.lru_cache(maxsize=32)
def identity(size: int) -> ComplexArray:
    return read_only(np.eye(size, dtype=complex))


@functools.cache
def _lapack() -> Any:
    from scipy.linalg import lapack

    return lapack


def stacked(matrices: ComplexArray) -> ComplexArray:
    """Return them as a kernel takes them: with one leading axis."""
    matrices = np.ascontiguousarray(matrices)
    if matrices.ndim < 4:
        return matrices if matrices.ndim == 3 else matrices[None]
    return matrices.reshape(math.prod(matrices.shape[:-2]), *matrices.shape[-2:])
