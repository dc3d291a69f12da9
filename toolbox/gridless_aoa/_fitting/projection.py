"""The best amplitudes for fixed points, and the Gauss-Newton step from there.

Every array here may have leading axes: frames that each have their own points, and then frequency
bins that share them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

CANCELLING = 4.0
"""Atoms that have this many times more energy apart than together cancel one another."""

LEAST_RIDGE = 1e-14
"""Relative to an atom's energy. It keeps the Gram matrix of equal atoms invertible."""


def energy_of(values: ComplexArray) -> float:
    """Return the sum of the squared moduli."""
    return float(np.vdot(values, values).real)


def frame_energies(manifold: Manifold, values: ComplexArray) -> RealArray:
    """Return the energy of each frame."""
    flat = values.reshape(*values.shape[:-2], -1)
    return manifold.pool(np.vecdot(flat, flat).real, 0)


@dataclass(eq=False)
class Projection:
    """The least-squares fit of sources at fixed ``points``. Its length is their number.

    The data are ``atoms @ amplitudes + residual``, and ``gram`` is ``atomsᴴ atoms``.
    """

    points: RealArray
    atoms: ComplexArray
    gram: ComplexArray
    amplitudes: ComplexArray
    residual: ComplexArray
    _slopes: ComplexArray
    _slope_fit: ComplexArray
    _ridged: bool
    _manifold: Manifold
    _gain_left: float = math.inf  # the log-likelihood that a step would gain, if that is known
    _precision: float = 0.0  # the energy below which rounding hides a gain

    def __len__(self) -> int:
        return self.points.shape[-2]

    @cached_property
    def energy(self) -> float:
        """The residual's energy."""
        return energy_of(self.residual)

    @cached_property
    def beams(self) -> RealArray:
        """The residual's scan."""
        return self._manifold.scan(self.residual)

    @cached_property
    def inverse_gram(self) -> ComplexArray:
        return np.linalg.inv(self.gram)

    @cached_property
    def contributions(self) -> RealArray:
        """By how much the residual's energy would grow without each source."""
        each = self._strengths / np.abs(self.inverse_gram.diagonal(0, -2, -1))
        return self._manifold.pool(each, 1)

    @cached_property
    def _free_contributions(self) -> RealArray:
        """The same to first order, if all points may move too. That is less for close sources."""
        ways = self._slope_fit[:, None] * self.amplitudes.repeat(self._manifold.unknowns, 0).T
        pulls = np.einsum("kl,klj->kj", self.amplitudes.conj(), ways).real
        scales = 1 / np.sqrt(np.abs(self._curvature.diagonal()) + 1e-150)
        system = self._curvature * np.outer(scales, scales) + 1e-13 * np.eye(len(scales))
        moved = np.vecdot(pulls * scales, np.linalg.solve(system, (pulls * scales).T).T)
        held = self._strengths * np.abs(self.inverse_gram.diagonal())
        return self._strengths**2 / (held + np.abs(moved) + 1e-300)

    @property
    def cancels(self) -> BoolArray:
        """Whether the sources cancel one another, in most frequency bins."""
        apart = np.vecdot(self.gram.diagonal(0, -2, -1).real, self._strengths)
        together = (self.gram * self._moments.mT).real.sum(axis=(-2, -1))
        share = self._manifold.pool(1.0 * (apart >= CANCELLING * together), 0) / self._manifold.bins
        return share >= 0.5

    @cached_property
    def free_slopes(self) -> ComplexArray:
        """The part of `Manifold.slopes` that other amplitudes cannot imitate."""
        return self._slopes - self.atoms @ self._slope_fit

    @cached_property
    def _moments(self) -> ComplexArray:
        """The amplitudes' ``(K, K)`` sums of products."""
        return self.amplitudes @ self.amplitudes.conj().mT

    @cached_property
    def _strengths(self) -> RealArray:
        """Each source's sum of squared amplitudes."""
        return self._moments.diagonal(0, -2, -1).real

    @cached_property
    def _pulls(self) -> ComplexArray:
        """The ``(outputs, K)`` correlations of the residual with each source's amplitudes."""
        return self.residual @ self.amplitudes.conj().mT

    @cached_property
    def _pull_energies(self) -> RealArray:
        return np.vecdot(self._pulls.mT, self._pulls.mT).real

    @property
    def _root(self) -> ComplexArray:
        """R, for which ``Rᴴ R`` is the Gram matrix."""
        return np.asarray(np.linalg.qr(self.atoms, mode="r"))

    @property
    def _summit(self) -> tuple[RealArray, RealArray]:
        """The highest point of the residual's scan, and its power."""
        return self._manifold.grid()[self.beams.argmax(axis=-1)], self.beams.max(axis=-1)

    @property
    def _probes(self) -> ComplexArray:
        """Without a ridge, the rest of the slopes meets only rounding, which would swamp an exact
        fit of close sources."""
        return self._slopes if self._ridged else self.free_slopes

    @cached_property
    def _gradient(self) -> RealArray:
        """Half the rate at which each unknown lowers the residual's energy."""
        pulls = self._pulls.repeat(self._manifold.unknowns, axis=-1)
        return self._manifold.pool(np.vecdot(self._probes.mT, pulls.mT).real, 1)

    @cached_property
    def _curvature(self) -> RealArray:
        return self._curvature_for(self._moments)

    @property
    def _overlap(self) -> ComplexArray:
        return self._probes.conj().mT @ self.free_slopes

    def _matched(self, data: ComplexArray) -> ComplexArray:
        return self.atoms.conj().mT @ data

    def _curvature_for(self, moments: ComplexArray) -> RealArray:
        """Return ``Re[(Dᴴ Π D) ∘ Pᵀ]``: the Fisher information times half the noise variance.

        D holds the slopes, Π projects away from the atoms, and P is ``moments``.
        """
        unknowns = self._manifold.unknowns
        weights = moments.mT.repeat(unknowns, axis=-1).repeat(unknowns, axis=-2)
        return self._manifold.pool((self._overlap * weights).real, 2)


def whole_projection(
    manifold: Manifold, data: ComplexArray, points: RealArray, ridge: float = 0.0
) -> Projection:
    """Do as `project`, from the whole atoms."""
    atoms, slopes = manifold.slopes(points)
    adjoint = atoms.conj().mT
    gram = adjoint @ atoms
    diagonal = np.einsum("...kk->...k", gram)
    diagonal *= 1 + max(ridge, LEAST_RIDGE)
    diagonal += 1e-300  # an atom in a null
    if not manifold.response.unit_modulus:
        # The amplitude takes up any change in an atom's own size, and the ridge must not see it.
        own = atoms.repeat(manifold.unknowns, axis=-1)
        shares = np.vecdot(own.mT, slopes.mT) / (np.vecdot(own.mT, own.mT).real + 1e-300)
        slopes = slopes - own * shares[..., None, :]
    fitted = np.linalg.solve(gram, np.concatenate([adjoint @ data, adjoint @ slopes], axis=-1))
    amplitudes, slope_fit = fitted[..., : data.shape[-1]], fitted[..., data.shape[-1] :]
    residual, ridged = data - atoms @ amplitudes, ridge > LEAST_RIDGE
    return Projection(
        points, atoms, gram, amplitudes, residual, slopes, slope_fit, ridged, manifold
    )


def amplitudes_in(fit: Projection, data: ComplexArray) -> ComplexArray:
    """Return the amplitudes that the fit's atoms have in other data."""
    return np.linalg.solve(fit.gram, fit._matched(data))


def principal_signals(fit: Projection) -> tuple[ComplexArray, RealArray]:
    """Return the fitted data's orthonormal signals, as columns, and the energy in each."""
    fitted = fit._root @ fit.amplitudes
    if fitted.shape[-1] == 1:
        return np.ones((*fitted.shape[:-2], 1, 1), complex), np.vecdot(fitted.mT, fitted.mT).real
    _, sizes, rows = np.linalg.svd(fitted, full_matrices=False)
    return rows.conj().mT, sizes**2


def damped_step(
    manifold: Manifold,
    points: RealArray,
    gradient: RealArray,
    curvature: RealArray,
    damping: float | RealArray,
) -> RealArray:
    """Return ``(..., K, unknowns)`` steps that stay within a beam and slide along any edge."""
    shape = (*points.shape[:-1], manifold.unknowns)
    held = manifold.held(points, gradient.reshape(shape))
    system = curvature.copy()
    if held.any():
        free = ~held.reshape(gradient.shape)
        system *= free[..., None] & free[..., None, :]
        gradient = gradient * free
    diagonal = np.einsum("...kk->...k", system)
    diagonal[...] = np.abs(diagonal) * (1 + damping) + math.ulp(0) ** 0.5
    try:
        step = np.linalg.solve(system, gradient[..., None]).reshape(shape)
    except np.linalg.LinAlgError:  # the array leaves some direction free
        step = (np.linalg.pinv(system) @ gradient[..., None]).reshape(shape)
    return step / (np.abs(step) / manifold.space.longest_steps).max(-1, keepdims=True, initial=1)
