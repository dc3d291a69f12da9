"""Restates a program as one real conic program, which general solvers take."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gridless_aoa._convex.program import Program, Solution, Status
from gridless_aoa._convex.scaled_program import ScaledProgram
from gridless_aoa._lattices.toeplitz import lag_numbers
from gridless_aoa._types import IntArray, RealArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class RealForm:
    """A `Program` as a well-scaled conic program in one real vector x::

        minimise    cost @ x + ½ ‖misfit @ x‖²
        subject to  sensing @ x = data
                    (block @ x).reshape(side, side) ⪰ 0

    The form is the same with and without regularisation. Its optimum is of order one whatever
    the data's units, so absolute tolerances act as relative ones. Solve it, and hand x to
    `solution`.

    Attributes
    ----------
    side
        The side of the block, ``size + 2 * columns``.
    cost, data
        Vectors.
    block
        A SciPy CSC array of ``side * side`` rows. The block is symmetric for every x.
    sensing, misfit
        SciPy CSC arrays, each with ``len(data)`` orthonormal rows.

    Notes
    -----
    With J the exchange matrix, the unitary Q = (I + jJ)/√2 makes QᴴTQ = Re T − (Im T) J real. The
    block is [[QᴴTQ, V], [Vᵀ, X']], where V holds the real and the imaginary part of QᴴS side by
    side. The optimum is the program's, since the objective sees S and X through tr(SᴴT⁻¹S) only.
    """

    def __init__(self, program: Program) -> None:
        from scipy import sparse

        self._scaled = scaled = ScaledProgram(program)
        self._lags = lag_numbers(program.shape)
        size, columns = program.size, scaled.data.shape[1]
        self.side: int = size + 2 * columns

        # x holds the lags of T, then V, the upper triangle of X', and U.
        rotated = (scaled.sensing + 1j * scaled.sensing[:, ::-1]) / math.sqrt(2)
        each_column = sparse.eye_array(columns)
        on_signal = sparse.kron(sparse.csr_array(rotated.real), sparse.eye_array(2 * columns))
        on_signal += sparse.kron(
            sparse.csr_array(rotated.imag), sparse.kron([[0, -1], [1, 0]], each_column)
        )
        on_slack = sparse.diags_array(np.repeat(scaled.damping, 2 * columns))
        self.data: RealArray = np.hstack([scaled.data.real, scaled.data.imag]).ravel()
        equations = len(self.data)

        entries, unknowns, values = _block_entries(self._lags, self.side)
        in_block = int(unknowns.max()) + 1
        lag_count = int(self._lags.max()) + 1
        self.block: csc_array = sparse.csc_array(
            (values, (entries, unknowns)), shape=(self.side**2, in_block + equations)
        )
        self.block.eliminate_zeros()
        no_lags = sparse.csc_array((equations, lag_count))
        no_gram = sparse.csc_array((equations, columns * (2 * columns + 1)))
        self.sensing: csc_array = sparse.csc_array(
            sparse.hstack([no_lags, on_signal, no_gram, on_slack])
        )
        self.sensing.eliminate_zeros()
        self.misfit: csc_array = sparse.eye_array(
            equations, in_block + equations, k=in_block, format="csc"
        )

        weight = np.eye(self.side)
        # Only the part of W with T's own symmetry, T = J conj(T) J, bears on tr(W T).
        symmetric = (scaled.weight + scaled.weight[::-1, ::-1].conj()) / 2
        weight[:size, :size] = symmetric.real - symmetric.imag[:, ::-1]
        self.cost: RealArray = self.block.T @ weight.ravel() / 2

    def solution(self, x: RealArray, *, status: Status, iterations: int = 0) -> Solution:
        """Return the program's solution, complex and in its own units, from the solver's x."""
        x = np.asarray(x, dtype=float).ravel()
        # The objective divides the error in the equations by λ, so they have to hold exactly.
        x = x - self.sensing.T @ (self.sensing @ x - self.data)
        block = (self.block @ x).reshape(self.side, self.side)
        size = len(self._lags)
        real = block[:size, :size]
        toeplitz = (real + real[::-1, ::-1] + 1j * (real[::-1] - real[:, ::-1])) / 2
        identity = np.eye((self.side - size) // 2)
        join = np.vstack([identity, 1j * identity])
        rotated = block[:size, size:] @ join
        signal = (rotated + 1j * rotated[::-1]) / math.sqrt(2)
        gram = join.conj().T @ block[size:, size:] @ join
        return self._scaled.solution(toeplitz, signal, gram, status=status, iterations=iterations)


def _block_entries(lags: IntArray, side: int) -> tuple[IntArray, IntArray, RealArray]:
    """List the block's terms: the entry that each adds to, its unknown and its coefficient."""
    size, zero_lag = len(lags), int(lags[0, 0])
    entries = np.arange(side * side).reshape(side, side)
    # Lags from zero up number the real parts; those below, the imaginary parts.
    signed, mirrored = (lags - zero_lag).ravel(), (lags[:, ::-1] - zero_lag).ravel()
    corner = entries[:size, :size].ravel()
    terms = [
        (corner, zero_lag + np.abs(signed), np.ones(size * size)),
        (corner, zero_lag - np.abs(mirrored), -np.sign(mirrored)),
    ]
    rows, columns = np.nonzero(np.triu(np.broadcast_to(np.arange(side) >= size, (side, side))))
    free = 2 * zero_lag + 1 + np.arange(len(rows))
    share = np.where(rows == columns, 0.5, 1.0)
    terms += [(entries[rows, columns], free, share), (entries[columns, rows], free, share)]
    places, unknowns, values = (np.concatenate(part) for part in zip(*terms, strict=True))
    return places, unknowns, values
