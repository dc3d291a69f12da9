"""Fits an array's parameters to measured steering vectors, by robust Gauss-Newton steps.

With v a measured vector, h(θ) the model's, and an unknown amplitude c for each, the cost is::

    Σ w ‖v − c h(θ)‖² + μ ‖θ‖²

The weights w are those of Student's t, so that a wrong reference has little say. The ridge μ is
the noise's variance over that of θ, and both are estimated (MacKay's evidence rule).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridless_aoa._calibration.references import References
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

TAILS = 3.0
"""A vector's weight halves when its misfit is so many times the usual one."""

EXACT = 1e-14
"""A misfit below this is rounding."""

FIRST_RIDGE, LEAST_RIDGE = 0.1, 1e-9
"""Over the mean curvature. A firm start keeps the first steps from leaping past the minimum."""

SETTLED = 1e-4
"""The fit has converged when a step gains less than this share of the cost."""

MOST_STEPS, MOST_HALVINGS, MOST_PRODUCTS = 100, 12, 200


class Correction(ABC):
    """A model of the references with ``(rows, K)`` real parameters, all zero at the start.

    ``shrunk`` marks those of the K that the ridge pulls toward zero.
    """

    rows: int
    shrunk: BoolArray
    mixing: ComplexArray | None = None
    """From the rows to the outputs, if they differ."""

    @abstractmethod
    def atoms(self, parameters: RealArray) -> ComplexArray:
        """Return the ``(M, B, outputs)`` whitened responses."""

    @abstractmethod
    def slopes(self, parameters: RealArray) -> ComplexArray:
        """Return ``(rows, M B, K)`` derivatives of each row's signal, or one row for all."""


def misfits(vectors: ComplexArray, atoms: ComplexArray) -> RealArray:
    """Return the share of each unit vector's energy that its atom does not explain."""
    left = vectors - atoms * amplitudes(vectors, atoms)[..., None]
    return np.vecdot(left, left).real


def amplitudes(vectors: ComplexArray, atoms: ComplexArray) -> ComplexArray:
    """Return the factor that brings each atom nearest its vector."""
    return np.vecdot(atoms, vectors) / (np.vecdot(atoms, atoms).real + 1e-300)


def robust_weights(references: References, atoms: ComplexArray) -> RealArray:
    """Weigh each vector by its noise, the model's usual misfit, and its own."""
    each = misfits(references.vectors, atoms)
    order = np.argsort(each, axis=None)
    trust = references.trust.ravel()[order]
    usual = np.interp(trust.sum() / 2, np.cumsum(trust) - trust / 2, each.ravel()[order])
    weights = 1 / (references.variances + usual + each / TAILS + EXACT)
    return weights / weights.max()


def descend(references: References, model: Correction) -> tuple[RealArray, bool]:
    """Return the parameters, and whether they converged."""
    vectors, parameters = references.vectors, np.zeros((model.rows, len(model.shrunk)))
    atoms, share = model.atoms(parameters), FIRST_RIDGE
    for _ in range(MOST_STEPS):
        weights = robust_weights(references, atoms)
        local = _Linearised(model, parameters, vectors, atoms, weights)
        ridge = share * local.curvature * model.shrunk

        def cost(
            at: RealArray, fitted: ComplexArray, w: RealArray = weights, r: RealArray = ridge
        ) -> float:
            return float(np.sum(w * misfits(vectors, fitted)) + np.sum(r * at**2))

        before, step = cost(parameters, atoms), local.step(ridge)
        after = before
        for _ in range(MOST_HALVINGS):
            trial = model.atoms(parameters + step)
            if (reached := cost(parameters + step, trial)) < before:
                parameters, atoms, after = parameters + step, trial, reached
                break
            step /= 2
        wanted = local.evident_share(
            parameters, ridge, float(np.sum(weights * misfits(vectors, atoms)))
        )
        steady = wanted > share / 2 or not model.shrunk.any()
        if steady and before - after <= SETTLED * before + EXACT * weights.sum():
            return parameters, True
        # The ridge only ever relaxes, so it cannot take turns with the steps for ever.
        share = share if steady else max(wanted, share / 100)
    return parameters, False


class _Linearised:
    """The normal equations at one point, with the amplitudes projected out."""

    def __init__(
        self,
        model: Correction,
        parameters: RealArray,
        vectors: ComplexArray,
        atoms: ComplexArray,
        weights: RealArray,
    ) -> None:
        vectors, atoms = (each.reshape(-1, each.shape[-1]) for each in (vectors, atoms))
        fitted, roots = amplitudes(vectors, atoms), np.sqrt(weights).ravel()
        self._model, self._parameters, self._weights = model, parameters, weights
        self._units = atoms / (np.linalg.norm(atoms, axis=1, keepdims=True) + 1e-150)
        self._residual = roots[:, None] * (vectors - fitted[:, None] * atoms)
        self._slopes = model.slopes(parameters) * (roots * fitted)[:, None]
        self._adjoints = self._slopes.conj().mT
        self._blocks = (self._adjoints @ self._slopes).real
        if model.mixing is not None:
            self._blocks = self._blocks * (np.abs(model.mixing) ** 2).sum(axis=0)[:, None, None]
        self.curvature = float(self._blocks.diagonal(0, 1, 2).mean()) + 1e-300

    def step(self, ridge: RealArray) -> RealArray:
        """Solve by conjugate gradients, with each row's own block as the preconditioner."""
        from scipy.sparse.linalg import LinearOperator, cg

        shape, size = self._parameters.shape, self._parameters.size
        damping, inverse = ridge + LEAST_RIDGE * self.curvature, self._inverse(ridge)

        def normal(flat: RealArray) -> RealArray:
            step = flat.reshape(shape)
            return (self._backward(self._forward(step)) + damping * step).ravel()

        def eased(flat: RealArray) -> RealArray:
            return _by_row(inverse, flat.reshape(shape)).ravel()

        system, easing = (LinearOperator((size, size), f, dtype=float) for f in (normal, eased))
        gradient = self._backward(self._residual) - ridge * self._parameters
        return cg(system, gradient.ravel(), M=easing, rtol=1e-3, maxiter=MOST_PRODUCTS)[0].reshape(
            shape
        )

    def evident_share(self, parameters: RealArray, ridge: RealArray, misfit: float) -> float:
        """Return the ridge, over the curvature, that the misfit and the parameters' size imply."""
        shrunk, outputs = self._model.shrunk, self._units.shape[1]
        known = (self._inverse(ridge) @ self._blocks).diagonal(0, 1, 2).mean(axis=0) * (outputs - 1)
        vectors = self._weights.sum() ** 2 / np.sum(self._weights**2)
        noise = misfit / max(2 * vectors * (outputs - 1) - known.sum(), 1)
        size = np.sum(parameters[:, shrunk] ** 2) + 1e-30
        return max(float(noise * known[shrunk].sum() / size) / self.curvature, LEAST_RIDGE)

    def _inverse(self, ridge: RealArray) -> RealArray:
        return np.linalg.inv(self._blocks + np.diag(ridge + LEAST_RIDGE * self.curvature))

    def _forward(self, step: RealArray) -> ComplexArray:
        change, mixing = _by_row(self._slopes, step).T, self._model.mixing
        change = change if mixing is None else change @ mixing.T
        return change - self._units * np.vecdot(self._units, change)[:, None]

    def _backward(self, residual: ComplexArray) -> RealArray:
        mixing = self._model.mixing
        pulls = residual if mixing is None else residual @ mixing.conj()
        return _by_row(self._adjoints, pulls.T).real


def _by_row(matrices: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """Multiply each row by its own matrix, or all by the only one."""
    return rows @ matrices[0].T if len(matrices) == 1 else (matrices @ rows[..., None])[..., 0]
