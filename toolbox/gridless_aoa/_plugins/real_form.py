"""Restates a program in the terms that numerical solvers want: well scaled, and real."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gridless_aoa._errors import SolverError
from gridless_aoa._model.toeplitz import lag_numbers
from gridless_aoa._plugins.program import Program, Solution, Status
from gridless_aoa._types import ComplexArray, IntArray, RealArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array

ROUND_OFF = 1e-14
"""Relative to the sensing matrix, a smaller singular value or inner product of rows is zero."""

NEGLIGIBLE = 1e-6
"""A block whose trace is a smaller share of the optimum is zero to the solvers' accuracy."""


class ScaledProgram:
    """A `Program` in units in which its optimum is of order one::

        minimise    ½ tr(weight T) + ½ tr(X) + ½ ‖U‖²
        subject to  sensing S + diag(damping) U = data,   [[T, S], [Sᴴ, X]] ⪰ 0

    It is for backends that use the Toeplitz structure themselves. Others want `RealForm`.

    Attributes
    ----------
    weight
        ``(size, size)``, with smallest eigenvalue 1. The identity if the program has no weight.
    sensing, damping
        ``(outputs, size)`` and ``(outputs,)``. The rows of ``[sensing, diag(damping)]`` are
        orthonormal, however ill-conditioned A is. ``damping`` is zero where λ is.
    data
        ``(outputs, columns)``.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        if program.weight is None:
            self._least_weight = 1 / program.size
            self.weight: ComplexArray = np.eye(program.size, dtype=complex)
        else:
            self._least_weight = float(np.linalg.eigvalsh(program.weight)[0])
            if not self._least_weight > 0:
                raise SolverError("The program's weight is not positive definite.")
            self.weight = program.weight / self._least_weight

        rows, data = _orthogonal_rows(program)
        rows = rows / math.sqrt(self._least_weight)
        gains = np.linalg.norm(rows, axis=1)
        self._unit = _lower_bound(gains, data, program.regularisation) or 1.0
        damping = math.sqrt(program.regularisation / self._unit)
        norms = np.hypot(gains, damping)
        self.sensing: ComplexArray = rows / norms[:, None]
        self.damping: RealArray = damping / norms
        self.data: ComplexArray = data / (self._unit * norms[:, None])

    def solution(
        self,
        toeplitz: ComplexArray,
        signal: ComplexArray,
        gram: ComplexArray,
        *,
        status: Status,
        iterations: int = 0,
        state: object = None,
    ) -> Solution:
        """Return the program's solution from T, S and X in these units.

        Where zero is optimal, they come back as exactly zero. An inaccurate block has its diagonal
        raised until it is semidefinite.
        """
        if not all(np.isfinite(part).all() for part in (toeplitz, signal, gram)):
            raise SolverError(
                "The solver returned values that are not finite. Try another backend."
            )
        if status != "optimal":
            least = np.linalg.eigvalsh(np.block([[toeplitz, signal], [signal.conj().T, gram]]))[0]
            toeplitz = toeplitz - min(least, 0) * np.eye(len(toeplitz))
            gram = gram - min(least, 0) * np.eye(len(gram))
        trace = abs(np.trace(toeplitz)) + abs(np.trace(gram))
        parts = (
            toeplitz * (self._unit / self._least_weight),
            signal * (self._unit / math.sqrt(self._least_weight)),
            gram * self._unit,
        )
        program = self._program
        objective = program.objective(*parts)
        # Solvers only come near zero. What they leave in its place would pass for sources.
        if program.regularisation > 0 or not self.data.any():
            zeros = (np.zeros_like(toeplitz), np.zeros_like(signal), np.zeros_like(gram))
            at_zero = program.objective(*zeros)
            no_worse = status == "optimal" and (at_zero <= objective or trace <= NEGLIGIBLE)
            if no_worse or at_zero == 0:
                parts, objective = zeros, at_zero
        return Solution(*parts, objective, status, iterations, state)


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


def _orthogonal_rows(program: Program) -> tuple[ComplexArray, ComplexArray]:
    """Rotate A and Y so that A has orthogonal rows. A selection stays as it is, and sparse."""
    rows, data = np.asarray(program.sensing, complex), np.asarray(program.data, complex)
    products = np.abs(rows @ rows.conj().T)
    gains = np.sqrt(products.diagonal())
    if np.any(np.triu(products, 1) > ROUND_OFF * np.outer(gains, gains)):
        left, gains, right = np.linalg.svd(rows, full_matrices=False)
        rows, data = gains[:, None] * right, left.conj().T @ data
    rank = np.count_nonzero(gains > ROUND_OFF * gains.max())
    if rank < len(products) and program.regularisation == 0:
        raise SolverError(
            f"The sensing matrix has {len(products)} rows but rank {rank}, so the data cannot be "
            "matched exactly. Drop the dependent rows, or allow for noise."
        )
    return rows, data


def _lower_bound(gains: RealArray, data: ComplexArray, regularisation: float) -> float:
    """Return roughly the optimum without the Toeplitz constraint: a search over T's trace."""
    energies = np.linalg.norm(data, axis=1) ** 2
    if not energies.any() or not gains.any():
        return 0.0
    gains = np.maximum(gains, ROUND_OFF * gains.max())
    traces = math.sqrt(np.sum(energies / gains**2)) * 2.0 ** -np.arange(100)
    fits = energies / (np.outer(traces, gains**2) + regularisation)
    return float(np.min(traces + fits.sum(axis=1)) / 2)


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
