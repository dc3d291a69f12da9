"""Least squares over source locations, with the amplitudes projected out.

Every array here may have leading axes: frequency bins that share the points, or frames that
each have their own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridless_aoa._model.manifold import Manifold
from gridless_aoa._types import ComplexArray, RealArray

EXACT = 1e-10
"""A relative residual below this is rounding: the data have no noise."""

ROUGH, FINE = 0.2, 1e-6
"""A refinement stops when a step would gain less log-likelihood than this. FINE leaves the
points within a thousandth of a standard deviation of the optimum."""

FAINT_RESIDUAL = 1e-4
"""A fit that leaves less than this share of the energy is probably near an exact one."""

SLIGHT_LOAD, LIGHT_LOAD, HEAVY_LOAD = 0.02, 0.2, 0.5
"""Ratios of unknowns to data. Below the first, a wrong fit leaves a significant peak. Below the
second, it leaves a peak or much energy. Above the third, it can leave as little as noise does."""

CANCELLING = 4.0
"""Atoms that have this many times more energy apart than together cancel one another."""

CORRECTIONS = 2

LEAST_RIDGE = 1e-14
"""Relative to an atom's energy. It keeps the Gram matrix of equal atoms invertible."""


def energy_of(values: ComplexArray) -> float:
    """Return the sum of the squared moduli."""
    return float(np.vdot(values, values).real)


@dataclass(eq=False)
class Projection:
    """The best amplitudes for fixed points, and what a Gauss-Newton step from there needs."""

    points: RealArray
    atoms: ComplexArray
    slopes: ComplexArray
    gram: ComplexArray
    amplitudes: ComplexArray
    residual: ComplexArray
    slope_fit: ComplexArray
    ridged: bool
    manifold: Manifold

    def __len__(self) -> int:
        return self.points.shape[-2]

    @cached_property
    def energy(self) -> float:
        """The residual's energy."""
        return energy_of(self.residual)

    @cached_property
    def beams(self) -> RealArray:
        """The residual's scan."""
        return self.manifold.scan(self.residual)

    @cached_property
    def spread(self) -> RealArray:
        """``tr(R²) / tr(R)²`` of the residual's covariance R."""
        gram = self.residual.conj().mT @ self.residual
        flat = gram.reshape(*gram.shape[:-2], -1)
        return np.vecdot(flat, flat).real / np.maximum(gram.trace(0, -2, -1).real, 1e-150) ** 2

    @cached_property
    def inverse_gram(self) -> ComplexArray:
        return np.linalg.inv(self.gram)

    @cached_property
    def moments(self) -> ComplexArray:
        """The amplitudes' ``(K, K)`` sums of products."""
        return self.amplitudes @ self.amplitudes.conj().mT

    @cached_property
    def contributions(self) -> RealArray:
        """By how much the residual's energy would grow without each source."""
        return self.strengths / np.abs(self.inverse_gram.diagonal(0, -2, -1))

    @cached_property
    def strengths(self) -> RealArray:
        """Each source's sum of squared amplitudes."""
        return self.moments.diagonal(0, -2, -1).real

    @property
    def cancels(self) -> bool:
        """Whether the sources cancel one another, in most frequency bins."""
        apart = np.vecdot(self.gram.diagonal(0, -2, -1).real, self.strengths)
        together = (self.gram * self.moments.mT).real.sum(axis=(-2, -1))
        return 2 * np.count_nonzero(apart >= CANCELLING * together) >= apart.size

    @cached_property
    def pulls(self) -> ComplexArray:
        """The ``(outputs, K)`` correlations of the residual with each source's amplitudes."""
        return self.residual @ self.amplitudes.conj().mT

    @cached_property
    def free_slopes(self) -> ComplexArray:
        """The part of the slopes that other amplitudes cannot imitate."""
        return self.slopes - self.atoms @ self.slope_fit

    @property
    def _probes(self) -> ComplexArray:
        """Without a ridge, the rest of the slopes meets only rounding, which would swamp an exact
        fit of close sources."""
        return self.slopes if self.ridged else self.free_slopes

    def gradient(self) -> RealArray:
        """Return half the rate at which each unknown lowers the residual's energy."""
        unknowns = self.slopes.shape[-1] // len(self)
        return np.vecdot(self._probes.mT, self.pulls.repeat(unknowns, axis=-1).mT).real

    def curvature(self, moments: ComplexArray | None = None) -> RealArray:
        """Return ``Re[(Dᴴ Π D) ∘ Pᵀ]``: the Fisher information times half the noise variance.

        D holds the slopes, Π projects away from the atoms, and P is ``moments``.
        """
        unknowns = self.slopes.shape[-1] // len(self)
        overlap = self._probes.conj().mT @ self.free_slopes
        weights = (self.moments if moments is None else moments).mT
        return (overlap * weights.repeat(unknowns, axis=-1).repeat(unknowns, axis=-2)).real


def project(
    manifold: Manifold, data: ComplexArray, points: RealArray, ridge: float = 0.0
) -> Projection:
    """Fit the amplitudes. ``ridge`` is relative to an atom's energy."""
    atoms, slopes = manifold.slopes(points)
    adjoint = atoms.conj().mT
    gram = adjoint @ atoms
    diagonal = np.einsum("...kk->...k", gram)
    diagonal *= 1 + max(ridge, LEAST_RIDGE)
    diagonal += 1e-300  # an atom in a combiner's null
    fitted = np.linalg.solve(gram, np.concatenate([adjoint @ data, adjoint @ slopes], axis=-1))
    amplitudes, slope_fit = fitted[..., : data.shape[-1]], fitted[..., data.shape[-1] :]
    residual, ridged = data - atoms @ amplitudes, ridge > LEAST_RIDGE
    return Projection(
        points, atoms, slopes, gram, amplitudes, residual, slope_fit, ridged, manifold
    )


def freedom(manifold: Manifold, snapshots: int, count: int) -> float:
    """Return the complex degrees of freedom left in the residual of ``count`` sources."""
    looks = snapshots * manifold._bands
    return max(looks * (manifold.outputs - count) - count * manifold.unknowns / 2, 0.5)


class LeastSquares:
    """Fits sources to one set of data."""

    def __init__(self, manifold: Manifold, data: ComplexArray, snapshots: int) -> None:
        self.manifold, self.data, self.snapshots = manifold, data, snapshots
        self.total = energy_of(data)
        self.rounding = EXACT**2 * self.total
        self.looks = snapshots * manifold._bands

    def freedom(self, count: int) -> float:
        return freedom(self.manifold, self.snapshots, count)

    def load(self, count: int, rank: int | None = None) -> float:
        """Return the ratio of unknowns to data, if the sources carry ``rank`` distinct signals."""
        rank = rank or max(min(self.looks, count), 1)
        return count * (rank + self.manifold.unknowns / 2) / (rank * self.manifold.outputs)

    def may_have_rivals(self, count: int) -> bool:
        """Whether so many atoms span enough of a narrow band's space to hold another."""
        return count > 1 and self.manifold._bands == 1 and self.load(count) > LIGHT_LOAD

    @cached_property
    def principal(self) -> tuple[ComplexArray, RealArray]:
        """The data's left singular vectors, and the energy along each."""
        vectors, values, _ = np.linalg.svd(self.data, full_matrices=False)
        return vectors, values**2

    def noise_variance(self, fit: Projection) -> float:
        """Estimate the variance of white noise from the residual."""
        return 0.0 if self.is_exact(fit) else fit.energy / self.freedom(len(fit))

    def is_exact(self, fit: Projection) -> bool:
        return fit.energy <= self.rounding

    def at(self, points: RealArray) -> Projection:
        return project(self.manifold, self.data, points)

    def nothing(self) -> Projection:
        """Return the fit of no sources."""
        return self.at(np.empty((0, self.manifold.coordinates.shape[1])))

    def refine(
        self, start: RealArray | Projection, tolerance: float = FINE, steps: int = 200
    ) -> Projection:
        """Move all points together to the nearest minimum, by Levenberg-Marquardt.

        Two nearly equal atoms with huge opposite amplitudes can imitate a derivative. A ridge
        forbids that: amplitudes as large as the data cost one unit of log-likelihood. It shrinks
        with the residual, so it leaves an exact fit exact.
        """
        fit = start if isinstance(start, Projection) else self.at(start)
        if len(fit) == 0:
            return fit
        damping, pool = 1e-4, self.manifold._pool
        while steps > 0 and fit.energy > 1e-8 * self.rounding:
            noise = fit.energy / self.freedom(len(fit))
            ridge = min(noise / self.total, 1e-2)
            cost = _penalised(fit, ridge)
            gradient, curvature = pool(fit.gradient(), 1), pool(fit.curvature(), 2)
            while steps > 0:
                steps -= 1
                step = damped_step(self.manifold, fit.points, gradient, curvature, damping)
                if abs(step.ravel() @ gradient) <= tolerance * noise:
                    return fit
                trial = self._moved(fit, step, ridge)
                # Near an exact fit the valley is narrow and curved. A step that climbs its wall
                # has still gone far along it, so come down before judging.
                for _ in range(CORRECTIONS if fit.energy < FAINT_RESIDUAL * self.total else 0):
                    if _penalised(trial, ridge) < cost:
                        break
                    slope, bend = pool(trial.gradient(), 1), pool(trial.curvature(), 2)
                    step = damped_step(self.manifold, trial.points, slope, bend, 1e3 * damping)
                    trial = self._moved(trial, step, ridge)
                if _penalised(trial, ridge) < cost:
                    fit, damping = trial, max(damping / 10, 1e-15)
                    break
                if self.is_exact(fit):
                    return fit
                damping = max(10 * damping, min(fit.energy / self.total, 1e-6))
        return fit

    def _moved(self, fit: Projection, step: RealArray, ridge: float) -> Projection:
        return project(self.manifold, self.data, self.manifold.move(fit.points, step), ridge)


def _penalised(fit: Projection, ridge: float) -> float:
    return fit.energy + ridge * float(np.vdot(fit.gram.diagonal(0, -2, -1).real, fit.strengths))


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
    longest = np.abs(step).max(axis=-1, keepdims=True)
    return step / np.maximum(longest / manifold._longest_step, 1)
