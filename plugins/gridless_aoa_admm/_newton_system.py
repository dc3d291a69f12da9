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

from gridless_aoa.plugin import ComplexArray, RealArray
from gridless_aoa_admm._program import Point, RealProgram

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


class NewtonSystem:
    """Measures an interior point, and gives directions from it.

    It raises `numpy.linalg.LinAlgError` where round-off has made a definite matrix indefinite.
    """

    def __init__(self, program: RealProgram, point: Point) -> None:
        self.program, self.point = program, point
        self._toeplitz_factor = _checked(*lapack.dpotrf(point.toeplitz, lower=True))
        self._dual = program.beams(point.multiplier)
        self.fitted_multiplier, self._data_factor = fitted_multiplier(program, point.toeplitz)

        # All three are twice their counterparts in the program.
        self.complementarity = float(np.vdot(point.toeplitz, point.slack))
        multiplier = point.multiplier
        primal = float(np.vdot(program.weight, point.toeplitz))
        primal += float(np.vdot(program.data, self.fitted_multiplier).real)
        dual = 2 * np.vdot(multiplier, program.data).real
        dual -= np.vdot(multiplier, program.noise[:, None] * multiplier).real
        self.objective = primal
        self.gap = max(self.complementarity, abs(primal - float(dual))) / primal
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
        whitened = blas.ztrsm(1, self._data_factor, self.program.sensing, lower=1)
        self._gain = blas.ztrsm(1, self._data_factor, whitened, lower=1, trans_a=2)  # C⁻¹A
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
            multiplier -= self._gain.dot(guess.toeplitz.dot(dual_change).view(complex))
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
            multiplier - self._gain.dot(toeplitz.dot(dual).view(complex)),
        )

    def _newton_matrix(
        self, whitener: RealArray, whitened: ComplexArray, precision: _Precision
    ) -> RealArray:
        """Return the upper triangle, for the atoms F and the covariance C, of

        (F R⁻¹ Fᵀ) ∘ (F Z Fᵀ) + 2 Re (F AᴴC⁻¹A Fᵀ) ∘ conj(F Aᴴq qᴴA Fᵀ)
        """
        program, real = self.program, precision.real
        atoms = program.lattice.atoms.astype(real, copy=False)
        primal = precision.triangular_product(1, whitener, atoms.T, lower=1)
        slack_factor = _checked(*lapack.dpotrf(self.point.slack, lower=True))
        slack = precision.triangular_product(1, slack_factor, atoms.T, lower=1, trans_a=1).T
        sensed = atoms.dot(whitened.T.view(float).astype(real, copy=False)).view(precision.complex)
        dual = atoms.dot((2**0.5 * self._dual).astype(real, copy=False)).view(precision.complex)

        # With one column the second product is itself a real Gram matrix, at half the cost.
        folds = dual.shape[1] == 1
        matrix = precision.gram(1, primal, trans=1, lower=1).T
        if folds and len(atoms) <= WHOLE:
            matrix *= precision.gram(1, slack.T, trans=1, lower=1).T
        else:
            for first in range(0, len(atoms), PANEL):
                panel = matrix[first : first + PANEL, first:]
                panel *= _gram_rows(slack, first)
                if not folds:
                    panel += (_gram_rows(sensed, first) * _gram_rows(dual, first)).real
        if folds:
            folded = (sensed * dual).view(real).T
            precision.gram(1, folded, beta=1, c=matrix.T, trans=1, lower=1, overwrite_c=1)
        return matrix


def fitted_multiplier(
    program: RealProgram, toeplitz: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return the q at which the block fits the data exactly, and the Cholesky factor of C."""
    factor, multiplier, failed = lapack.zposv(program.covariance(toeplitz), program.data, lower=1)
    return _checked(multiplier, failed), factor


def is_definite(matrix: RealArray) -> bool:
    """Tell whether a symmetric matrix is positive definite. It is overwritten."""
    return not lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)[1]


def _gram_rows(vectors: NDArray[Any], first: int) -> NDArray[Any]:
    return vectors[first : first + PANEL].conj().dot(vectors[first:].T)


def _checked(result: NDArray[Any], failed: int) -> NDArray[Any]:
    if failed:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return result
