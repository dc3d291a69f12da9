"""The program that both phases of the solver work on, and the point that they hand over."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridless_aoa.plugin import ComplexArray, Program, RealArray, ScaledProgram
from gridless_aoa_admm._lattice import Lattice, lattice_of, to_complex, to_real
from gridless_aoa_admm._noise import WithNoise

ROUND_OFF = 1e-13
"""Relative. A smaller imaginary part, or spread of the rows' gains, is zero."""

Rows = NDArray[Any]
"""A row for each output: complex columns, or their `as_real` where the sensing matrix is real."""


def as_real(matrix: ComplexArray) -> RealArray:
    """Return the real and the imaginary part of each column in turn."""
    return np.ascontiguousarray(matrix).view(matrix.real.dtype)


def as_complex(matrix: RealArray) -> ComplexArray:
    """Undo `as_real`."""
    return np.ascontiguousarray(matrix).view(complex)


def _real_rows(sensing: ComplexArray) -> tuple[RealArray, ComplexArray] | None:
    """Return real rows U A and the unitary U, if the rows are alike and AᴴA is real."""
    from scipy.linalg.lapack import dpstrf

    gains = np.vecdot(sensing, sensing).real
    gain = gains.max()
    if gain - gains.min() >= ROUND_OFF * gain:
        return None
    projector = sensing.conj().T.dot(sensing)
    if np.abs(projector.imag).max() > ROUND_OFF * gain:
        return None
    # The pivoted Cholesky factor of a projector has orthogonal rows.
    factor, order, _, _ = dpstrf(projector.real)
    rows = np.triu(factor[: len(sensing)]).take(order.argsort(), axis=1)
    return rows, rows.dot(sensing.conj().T) / gain


class RealProgram:
    """A scaled program over the real block [[R, V], [Vᵀ, X]], for R = QᴴTQ and V = as_real(QᴴS).

    ``weight`` and ``sensing`` act on R and QᴴS. ``noise`` is each row's own λ. Noise terms
    extend R by a diagonal corner, which Q leaves alone.

    If the sensors lie symmetrically about their centre, a rotation of the outputs makes ``sensing``
    real. ``field`` is then float, not complex. If they fill the lattice and λ is zero, the program
    is ``complete``: ``sensing`` is the identity, and V is the data.
    """

    def __init__(self, scaled: ScaledProgram, program: Program) -> None:
        self.lattice: Lattice | WithNoise = lattice_of(tuple(program.shape))
        self._virtual = virtual = slice(program.size)
        if program.noise_weight is not None:
            shared = np.ndim(program.noise_weight) == 0
            self.lattice = WithNoise(self.lattice, len(program.data), shared=shared)
        self.size = self.lattice.size
        self.side = self.size + 2 * scaled.data.shape[1]
        self.weight = np.eye(self.size)
        self.weight[virtual, virtual] = to_real(scaled.weight[virtual, virtual])
        self.mean_weight = float(self.weight.trace()) / self.size
        self.noise = scaled.damping**2
        sensing = self._unrotated(scaled.sensing.T).T.copy()
        self.complete = len(sensing) == self.size and not self.noise.any()
        real = (np.eye(self.size), sensing.conj().T) if self.complete else _real_rows(sensing)
        self.sensing: Rows = real[0] if real else sensing
        self._rotation: ComplexArray | None = real[1] if real else None
        self.adjoint = self.sensing.conj().T.copy()
        self.field = float if real else complex
        self.data = self.rotated(scaled.data)

    def rotated(self, rows: ComplexArray) -> Rows:
        """Take Y or q from the scaled program's outputs to these."""
        return rows if self._rotation is None else as_real(self._rotation.dot(rows))

    def restored(self, rows: Rows) -> ComplexArray:
        """Undo `rotated`."""
        return rows if self._rotation is None else self._rotation.conj().T.dot(as_complex(rows))

    def sensed(self, signal: RealArray) -> Rows:
        """Return A times the signal V."""
        return self.sensing.dot(np.ascontiguousarray(signal).view(self.field))

    def covariance(self, toeplitz: RealArray) -> Rows:
        """Return A R Aᴴ + λ."""
        if self.complete:
            return toeplitz
        covariance = self.sensed(toeplitz.dot(self.adjoint.view(float)))
        covariance.ravel()[:: len(covariance) + 1] += self.noise
        return covariance

    def beams(self, multiplier: Rows) -> RealArray:
        """Return G = as_real(Aᴴq)."""
        return multiplier if self.complete else self.adjoint.dot(multiplier).view(float)

    def parts(self, block: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Return T, S and X."""
        size = self.size
        rotated, corner = as_complex(block[:size, size:]), as_complex(block[size:, size:])
        toeplitz = self.complex_form(block[:size, :size])
        return toeplitz, self._unrotated(rotated), corner[::2] - 1j * corner[1::2]

    def complex_form(self, real: RealArray) -> ComplexArray:
        """Return Q R Qᴴ."""
        matrix, virtual = real.astype(complex), self._virtual
        matrix[virtual, virtual] = to_complex(real[virtual, virtual])
        return matrix

    def _unrotated(self, columns: ComplexArray) -> ComplexArray:
        """Multiply by Q, which is symmetric."""
        part = columns[self._virtual]
        return np.concatenate([0.5**0.5 * (part + 1j * part[::-1]), columns[len(part) :]])


class Point(NamedTuple):
    """The primal and dual variables that remain when V and X are eliminated.

    At the optimum R ⪰ 0, Z ⪰ 0, R Z = 0 and (A R Aᴴ + λ) q = Y, and with G = as_real(Aᴴq) the
    matrix W − Z − G Gᵀ is orthogonal to every Toeplitz matrix. Then V = R G and X = Gᵀ R G.
    """

    toeplitz: RealArray
    """R."""
    slack: RealArray
    """Z."""
    multiplier: Rows
    """q."""

    def block(self, program: RealProgram) -> RealArray:
        """Return the primal block."""
        dual = program.beams(self.multiplier)
        signal = self.toeplitz @ dual
        return _symmetric(self.toeplitz, signal, dual.T @ signal)

    def dual_block(self, program: RealProgram) -> RealArray:
        """Return the multiplier of the constraint that the block is semidefinite."""
        dual = program.beams(self.multiplier)
        corner = np.eye(dual.shape[1])
        return _symmetric(self.slack + dual @ dual.T, -dual, corner) / 2


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a phase ended."""

    block: RealArray
    point: Point
    converged: bool
    iterations: int


def _symmetric(first: RealArray, border: RealArray, last: RealArray) -> RealArray:
    """Return [[first, border], [borderᵀ, last]], in a tenth of the time of `numpy.block`."""
    size = len(first)
    block = np.empty((size + len(last),) * 2)
    block[:size, :size], block[:size, size:] = first, border
    block[size:, :size], block[size:, size:] = border.T, last
    return block
