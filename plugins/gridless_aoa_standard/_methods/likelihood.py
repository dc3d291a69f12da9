"""Maximum likelihood for uncorrelated sources, with unknown noise at each sensor.

The model is ``Σ = A diag(p) Aᴴ + diag(σ)``, and the cost is ``log det Σ + tr(Σ⁻¹ R)``. R is kept as
a factor, so a step takes about outputs × columns × sources operations.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridless_aoa.plugin import ComplexArray, Manifold, RealArray
from gridless_aoa_standard._methods.information import Information
from gridless_aoa_standard._methods.whitener import Whitener, energy, row_energies

LOADING = 1e-7
"""This share of the power is added to the diagonal, where it passes for noise. It keeps Σ
invertible for data without noise."""

MOST_STEPS = 100

FAINT = 1e-3
"""A new source starts with at least this share of the power that its beam is expected to have."""

LOW_LEVERAGE = 0.1
"""Below this leverage, a sensor's noise hardly depends on that of others like it. Steps that ignore
the dependence fall short by at most this share, and reach the same optimum."""


@dataclass(frozen=True, eq=False)
class Model:
    """Parameters and their cost. ``whitened`` is the factor of R, times the ``whitener`` W."""

    points: RealArray
    powers: RealArray
    noise: RealArray
    atoms: ComplexArray
    whitener: Whitener
    whitened: ComplexArray
    cost: float

    @cached_property
    def misfit(self) -> float:
        """``‖Σ^-½ R Σ^-½ − I‖²``, from the traces of ``Σ⁻¹ R`` and of its square."""
        whitener, energies = self.whitener, row_energies(self.whitened)
        trace = energies.sum() + LOADING * whitener.diagonal.sum()
        mixed = energies[: len(self.noise)] @ (1 / self.noise)
        loaded = 2 * LOADING * mixed + LOADING**2 * whitener.squared_diagonal().sum()
        return max(float(_gram_energy(self.whitened) + loaded - 2 * trace) + len(self.noise), 0.0)

    def matrix(self) -> ComplexArray:
        """Return Σ."""
        return (self.atoms * self.powers) @ self.atoms.conj().T + np.diag(self.noise)

    def beam(self, atom: ComplexArray) -> tuple[float, float]:
        """Return a column's whitened beam over its expected value, and the power that it lacks."""
        whitened = self.whitener(atom)
        expected = energy(whitened)
        heard = energy(whitened.conj().T @ self.whitened)
        ratio = (heard + LOADING * energy(self.whitener.solved(whitened))) / expected
        return ratio, max(ratio - 1, FAINT) / expected


def _gram_energy(columns: ComplexArray) -> float:
    """Return ``‖columnsᴴ columns‖²``. NumPy knows the symmetry only of a real product."""
    parts = columns.view(float)
    gram = parts.T @ parts
    real, imaginary = gram[::2, ::2] + gram[1::2, 1::2], gram[::2, 1::2] - gram[1::2, ::2]
    return float(np.vdot(real, real) + np.vdot(imaginary, imaginary))


class Likelihood:
    """Fits models by Fisher scoring to ``R = factor factorᴴ + LOADING I``."""

    def __init__(self, manifold: Manifold, factor: ComplexArray) -> None:
        self.manifold, self.factor = manifold, np.ascontiguousarray(factor, complex)
        self.levels = row_energies(self.factor) + LOADING

    @cached_property
    def covariance(self) -> ComplexArray:
        """R. Neither a step nor a scan needs it."""
        return self.factor @ self.factor.conj().T + LOADING * np.eye(len(self.factor))

    def excess(self, model: Model) -> ComplexArray:
        """Return ``W (R − Σ) Wᴴ``, whose eigenvalues are those of ``Σ⁻¹ R − I``, and zeros."""
        return model.whitener(model.whitener(self.covariance - model.matrix()).conj().T)

    def model(self, points: RealArray, powers: RealArray, noise: RealArray) -> Model:
        atoms = self.manifold.atoms(points)
        whitener = Whitener(atoms * np.sqrt(powers), noise)
        whitened = whitener(self.factor)
        cost = whitener.log_determinant + energy(whitened) + LOADING * whitener.diagonal.sum()
        return Model(points, powers, noise, atoms, whitener, whitened, float(cost))

    def residual(self, model: Model) -> float:
        """Return ``‖R − Σ‖ / ‖R‖``."""
        sources, noise = model.atoms * np.sqrt(model.powers), model.noise - LOADING
        levels, whole = self.levels - LOADING, _gram_energy(self.factor)
        left = whole - 2 * energy(sources.conj().T @ self.factor)
        left += energy(sources.conj().T @ sources)
        left += noise @ (noise + 2 * (row_energies(sources) - levels))
        return math.sqrt(max(left, 0) / (whole + LOADING * (levels + self.levels).sum()))

    def refine(self, model: Model, tolerance: float) -> Model:
        """Descend until a step would lower the cost by less than ``tolerance``."""
        count, unknowns = len(model.points), self.manifold.unknowns
        damping, steps = 1e-4, MOST_STEPS
        floors = np.full(count + len(model.noise), LOADING / 2)
        floors[:count] = 1e-6 * LOADING / np.abs(model.atoms).max(initial=1e-150) ** 2
        while steps > 0:
            gradient, information = self.derivatives(model)
            sizes = np.concatenate([model.powers, model.noise])
            held = self.manifold.held(
                model.points, gradient[: count * unknowns].reshape(count, unknowns)
            )
            at_floor = (sizes <= floors) & (gradient[count * unknowns :] < 0)
            free = ~np.concatenate([held.ravel(), at_floor])
            while steps > 0:
                steps -= 1
                step = information.step(gradient, free, damping)
                if step @ gradient < tolerance:
                    return model
                moves, changes = step[: count * unknowns], step[count * unknowns :]
                points = self.manifold.move(model.points, moves.reshape(count, unknowns))
                changed = np.maximum(sizes + changes, np.maximum(sizes / 20, floors))
                trial = self.model(points, changed[:count], changed[count:])
                if trial.cost < model.cost:
                    model, damping = trial, max(damping / 10, 1e-12)
                    break
                damping = max(10 * damping, 1e-3)
        return model

    def derivatives(self, model: Model) -> tuple[RealArray, Information]:
        """Return the cost's downward gradient and the Fisher information of one snapshot.

        The parameters are the steps of the points, the powers and the noise. Each of a source's
        changes Σ by ``w (x aᴴ + a xᴴ)``, where a is its atom, x is that or a slope, and w is a
        weight. So all traces reduce to inner products.
        """
        whitener, count, unknowns = model.whitener, len(model.points), self.manifold.unknowns
        atoms, slopes = self.manifold.slopes(model.points)
        own = np.arange(count * unknowns, count * (unknowns + 1))
        own = np.concatenate([own.repeat(unknowns), own])
        weights = np.concatenate([model.powers.repeat(unknowns), np.full(count, 0.5)])
        vectors = whitener(np.concatenate([slopes, atoms], axis=1))
        adjoint, solved = vectors.conj().T, whitener.solved(vectors).T

        gram = adjoint @ vectors
        mixed = gram.take(own, axis=1) * weights
        among = 2 * (mixed * mixed.T + gram * mixed[own].T * weights).real
        with_noise = 2 * weights[:, None] * (solved.conj() * solved[own]).real

        beams = adjoint @ model.whitened
        heard = 2 * weights * np.vecdot(beams, beams[own]).real + LOADING * with_noise.sum(axis=1)
        by_sensor = row_energies(model.whitened[: len(atoms)]) / model.noise
        by_sensor += LOADING * whitener.squared_diagonal() - whitener.diagonal
        gradient = np.concatenate([heard - 2 * mixed.diagonal().real, by_sensor])
        return gradient, _with_noise_block(model, among, with_noise)


def _with_noise_block(model: Model, among: RealArray, with_noise: RealArray) -> Information:
    """Complete the information. Between the noise of two sensors it is ``|Σ⁻¹|²``, entry by entry.

    For a sensor of leverage h, in units of the noise, the diagonal is ``(1 − h)²`` and the rest of
    the row sums to at most ``h (1 − h)``. Where h is low, that bound is moved to the diagonal, which
    keeps the matrix positive.
    """
    whitener, size = model.whitener, len(among)
    low = whitener.leverages < LOW_LEVERAGE
    high = (~low).nonzero()[0]
    rows = np.empty((size + len(high), size + len(low)))
    rows[:size, :size], rows[:size, size:] = among, with_noise
    rows[size:, :size] = with_noise.T[high]
    rows[size:, size:] = np.abs(whitener.inverse_rows(high)) ** 2
    noise = whitener.diagonal * np.where(low, 1 / model.noise, whitener.diagonal)
    return Information(
        rows,
        np.concatenate([among.diagonal(), noise]),
        joint=np.concatenate([np.arange(size), size + high]),
        apart=size + low.nonzero()[0],
    )
