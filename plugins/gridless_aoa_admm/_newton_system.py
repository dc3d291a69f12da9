"""The optimality conditions at one interior point, linearised and solved for the Toeplitz matrix.

The changes of Z and q are eliminated (the HKM direction). What remains has one unknown for each
atom of the lattice, and its matrix is made of elementwise products of Gram matrices.

Products are written with ``dot``, which on a small matrix takes half the time of ``@``.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from gridless_aoa.plugin import RealArray
from gridless_aoa_admm._program import Point, RealProgram, Rows

PANEL = 128
"""Rows of the Newton matrix formed at a time: they fit in cache, and one triangle suffices."""

WHOLE = 512
"""A Newton matrix of up to this side fits in cache as it is."""

DIAGONAL_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10)
"""Relative. Round-off can make the Newton matrix indefinite close to the optimum."""


class _Precision(NamedTuple):
    """The types and the BLAS and LAPACK routines of one precision."""

    real: type
    complex: type
    triangular_product: Callable[..., Any]
    gram: Callable[..., Any]
    cholesky: Callable[..., Any]
    substitute: Callable[..., Any]


SINGLE = _Precision(np.float32, np.complex64, blas.strmm, blas.ssyrk, lapack.spotrf, blas.strsv)
DOUBLE = _Precision(np.float64, np.complex128, blas.dtrmm, blas.dsyrk, lapack.dpotrf, blas.dtrsv)


class _Field(NamedTuple):
    """The routines for real or for complex matrices, in double precision."""

    cholesky: Callable[..., Any]
    solve: Callable[..., Any]
    substitute: Callable[..., Any]


ROUTINES = {
    "d": _Field(lapack.dpotrf, lapack.dpotrs, blas.dtrsm),
    "D": _Field(lapack.zpotrf, lapack.zpotrs, blas.ztrsm),
}


class NewtonSystem:
    """Measures an interior point, and gives directions from it.

    It raises `numpy.linalg.LinAlgError` where round-off has made a definite matrix indefinite.
    """

    def __init__(self, program: RealProgram, point: Point) -> None:
        self.program, self.point = program, point
        self._dual = program.beams(point.multiplier)
        self.fitted_multiplier, self._data_factor = fitted_multiplier(program, point.toeplitz)
        self._toeplitz_factor = self._data_factor if program.complete else _factor(point.toeplitz)

        # All three are twice their counterparts in the program.
        self.complementarity = float(np.vdot(point.toeplitz, point.slack))
        multiplier = point.multiplier
        primal = float(np.vdot(program.weight, point.toeplitz))
        primal += float(np.vdot(program.data, self.fitted_multiplier).real)
        damped = program.noise[:, None] * multiplier
        dual = float(np.vdot(multiplier, 2 * program.data - damped).real)
        self.objective = primal
        self.gap = max(self.complementarity, abs(primal - dual)) / primal
        """The relative duality gap."""

    @functools.cached_property
    def dual_violation(self) -> float:
        """The least v found for which q / √(1 + v) is exactly feasible for the dual.

        That proves the objective to be within ``gap + v / 2`` of the optimum, relatively.
        """
        program, slack = self.program, self.point.slack
        excess = slack + self._dual.dot(self._dual.T) - program.weight
        exact_slack = slack - program.lattice.nearest_toeplitz(excess)
        values, *_, failed = lapack.dsygvx(exact_slack, program.weight, jobz="N", range="I", iu=1)
        return max(-float(_checked(values, failed)[0]), 0.0)

    def barrier(self, centre: float) -> float:
        """Return the objective minus centre · log det R."""
        return self.objective - 2 * centre * float(np.log(self._toeplitz_factor.diagonal()).sum())

    def factorise(self, *, single: bool) -> None:
        """Factorise the Newton matrix, in single precision if that is asked for and suffices."""
        whitener = lapack.dtrtri(self._toeplitz_factor, lower=True)[0]
        self._inverse = whitener.T.dot(whitener)
        whitened, self._gain = whitener, self._inverse  # C⁻¹A, and half of the way to it
        if not self.program.complete:
            substitute = ROUTINES[self._data_factor.dtype.char].substitute
            whitened = substitute(1, self._data_factor, self.program.sensing, lower=1)
            self._gain = substitute(1, self._data_factor, whitened, lower=1, trans_a=2)
        attempts = [(SINGLE, 0.0)] * single + [(DOUBLE, shift) for shift in DIAGONAL_SHIFTS]
        for precision, shift in attempts:
            matrix = self.program.lattice.merged(self._newton_matrix(whitener, whitened, precision))
            if shift:
                matrix.flat[:: len(matrix) + 1] *= 1 + shift
            self._factor, failed = precision.cholesky(matrix.T, lower=1, clean=0, overwrite_a=1)
            if not failed:
                self._substitute = precision.substitute
                return
        raise np.linalg.LinAlgError("The Newton matrix is not positive definite.")

    def direction(self, centre: float = 0.0, guess: Point | None = None) -> Point:
        """Return the change toward R Z = centre · I, with the second-order terms of a guess."""
        program, point, dual, inverse = self.program, self.point, self._dual, self._inverse
        slack, multiplier = centre * inverse, self.fitted_multiplier - point.multiplier
        excess = -program.weight
        if guess is not None:
            dual_change = program.beams(guess.multiplier)
            slack -= inverse.dot(guess.toeplitz).dot(guess.slack)
            multiplier -= self._gain.dot(guess.toeplitz.dot(dual_change).view(program.field))
            excess += dual_change.dot(dual_change.T)
        excess += slack
        excess += program.beams(point.multiplier + 2 * multiplier).dot(dual.T)

        half_way = self._substitute(self._factor, program.lattice.spectrum(excess), lower=1)
        powers = self._substitute(self._factor, half_way, lower=1, trans=1)
        toeplitz = program.lattice.combine(powers)
        slack -= inverse.dot(toeplitz).dot(point.slack)
        return Point(
            toeplitz,
            0.5 * (slack + slack.T) - point.slack,
            multiplier - self._gain.dot(toeplitz.dot(dual).view(program.field)),
        )

    def _newton_matrix(
        self, whitener: RealArray, whitened: Rows, precision: _Precision
    ) -> RealArray:
        """Return the upper triangle, for the atoms F and the covariance C, of

        (F R⁻¹ Fᵀ) ∘ (F Z Fᵀ) + 2 Re (F AᴴC⁻¹A Fᵀ) ∘ conj(F Aᴴq qᴴA Fᵀ)
        """
        program, real = self.program, precision.real
        atoms: RealArray = program.lattice.atoms.astype(real, copy=False)
        primal = precision.triangular_product(1, whitener, atoms.T, lower=1)
        slack, dual = self.point.slack, 2**0.5 * self._dual
        if program.complete:  # C is R, so the two products have a factor in common
            slack = slack + dual.dot(dual.T)
        slack = precision.triangular_product(1, _factor(slack), atoms.T, lower=1, trans_a=1)
        matrix = precision.gram(1, primal, trans=1, lower=1).T
        if len(atoms) <= WHOLE:
            matrix *= precision.gram(1, slack, trans=1, lower=1).T
        else:
            for first in range(0, len(atoms), PANEL):
                matrix[first : first + PANEL, first:] *= _gram_rows(slack.T, first)
        if program.complete:
            return matrix

        sensed = atoms.dot(whitened.T.view(float).astype(real, copy=False))
        sensed = sensed if program.field is float else sensed.view(precision.complex)
        beams = atoms.dot(dual.astype(real, copy=False)).view(precision.complex)
        if beams.shape[1] == 1:  # the second product is itself a real Gram matrix, at half the cost
            folded = (sensed * beams).view(real).T
            precision.gram(1, folded, beta=1, c=matrix.T, trans=1, lower=1, overwrite_c=1)
        else:
            for first in range(0, len(atoms), PANEL):
                product = _gram_rows(sensed, first) * _gram_rows(beams, first)
                matrix[first : first + PANEL, first:] += product.real
        return matrix


def fitted_multiplier(program: RealProgram, toeplitz: RealArray) -> tuple[Rows, Rows]:
    """Return the q at which the block fits the data exactly, and the Cholesky factor of C."""
    factor = _factor(program.covariance(toeplitz))
    return ROUTINES[factor.dtype.char].solve(factor, program.data, lower=1)[0].copy(), factor


def is_definite(matrix: RealArray) -> bool:
    """Tell whether a symmetric matrix is positive definite. It is overwritten."""
    return not lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)[1]


def _factor(matrix: NDArray[Any]) -> NDArray[Any]:
    return _checked(*ROUTINES[matrix.dtype.char].cholesky(matrix, lower=1))


def _gram_rows(vectors: NDArray[Any], first: int) -> NDArray[Any]:
    return vectors[first : first + PANEL].conj().dot(vectors[first:].T)


def _checked(result: NDArray[Any], failed: int) -> NDArray[Any]:
    if failed:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return result
