"""Maximum likelihood for uncorrelated sources, with unknown noise at each sensor.

The model is ``Σ = A diag(p) Aᴴ + diag(σ)``, and the cost is ``log det Σ + tr(Σ⁻¹ R)``. R is given
as a factor, so a step takes about outputs × columns × sources operations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from gridless_aoa.plugin import ComplexArray, IntArray, Manifold, RealArray, out_of_time
from gridless_aoa_standard._methods.information import Information
from gridless_aoa_standard._methods.whitener import Whitener, energy, row_energies

LOADING = 1e-7
"""This share of the power is added to the diagonal, where it passes for noise. It keeps Σ
invertible for data without noise."""

HURRIED_STEPS = 4
"""A refinement may take so many after the time budget is spent."""

MOST_STEPS = 100

TRUSTED = 0.25
"""The damping falls after a step that gains this share of what the quadratic model predicts, and
rises otherwise. It is the usual threshold of trust-region methods."""

FAINT = 1e-3
"""A new source starts with at least this share of the power that its beam is expected to have."""

LOW_LEVERAGE = 0.1
"""Below this leverage, a sensor's noise hardly depends on that of others like it. Steps that ignore
the dependence fall short by at most this share, and reach the same optimum."""

NARROW = 4
"""A factor with so many times fewer columns than rows has a Gram matrix that costs less than a
pass over R."""


@dataclass(frozen=True, eq=False)
class Model:
    """Parameters and their cost. ``whitened`` is the factor of R, times the ``whitener`` W."""

    likelihood: Likelihood
    points: RealArray
    powers: RealArray
    noise: RealArray
    atoms: ComplexArray
    whitener: Whitener
    whitened: ComplexArray
    cost: float

    @cached_property
    def misfit(self) -> float:
        """``‖Σ^-½ R Σ^-½ − I‖²``. A narrow factor gives it by traces of powers of ``Σ⁻¹ R``."""
        whitener, whitened, outputs = self.whitener, self.whitened, len(self.noise)
        if NARROW * whitened.shape[1] > outputs:
            return energy(self.excess())
        trace = energy(whitened) + LOADING * whitener.trace
        loaded = 2 * energy(whitener.solved(whitened)) + LOADING * whitener.diagonals()[1].sum()
        square = energy(whitened.conj().T @ whitened) + LOADING * float(loaded)
        return max(square - 2 * trace + outputs, 0.0)

    def excess(self) -> ComplexArray:
        """Return ``W (R − Σ) Wᴴ``."""
        return self.whitener.excess(self.likelihood.covariance)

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

    @cached_property
    def derivatives(self) -> tuple[RealArray, Information]:
        """The cost's downward gradient, and the Fisher information of one snapshot.

        The parameters are the steps of the points, the powers and the noise. Each of a source's
        changes Σ by ``w (x aᴴ + a xᴴ) / 2``, where a is its atom, x is that or a slope, and w is a
        weight. So all traces reduce to inner products.
        """
        whitener, manifold, count = self.whitener, self.likelihood.manifold, len(self.points)
        atoms, slopes = manifold.slopes(self.points)
        own = _own_atoms(count, manifold.unknowns)
        weights = np.ones(len(own))
        weights[: slopes.shape[1]] = 2 * self.powers.repeat(manifold.unknowns)
        vectors = whitener(np.concatenate([slopes, atoms], axis=1))
        adjoint, solved = vectors.conj().T, whitener.solved(vectors).T
        gram, beams = adjoint @ vectors, adjoint @ self.whitened

        mixed = gram.take(own, axis=1) * weights
        among = (mixed * mixed.T + gram * mixed.take(own, axis=0).T * weights).real / 2
        with_noise = weights[:, None] * (solved.conj() * solved.take(own, axis=0)).real
        by_source = (weights * np.vecdot(beams, beams.take(own, axis=0)) - mixed.diagonal()).real
        by_source += LOADING * with_noise.sum(axis=1)
        diagonal, squared = whitener.diagonals()
        by_sensor = whitener.weights * row_energies(self.whitened[: len(atoms)])
        by_sensor += LOADING * squared - diagonal
        information = _with_noise_block(among, with_noise, whitener, diagonal)
        return np.concatenate([by_source, by_sensor]), information


@cache
def _own_atoms(count: int, unknowns: int) -> IntArray:
    """Return the column of each one's atom, among the slopes followed by the atoms."""
    atoms = count * unknowns + np.arange(count)
    return np.concatenate([atoms.repeat(unknowns), atoms])


def _with_noise_block(
    among: RealArray, with_noise: RealArray, whitener: Whitener, diagonal: RealArray
) -> Information:
    """Complete the information. Between the noise of two sensors it is ``|Σ⁻¹|²``, entry by entry.

    In units of the noise, the ``diagonal`` of ``Σ⁻¹`` is ``1 − h`` for a sensor of leverage h. So
    the information has ``(1 − h)²`` there, and the rest of the row sums to ``h (1 − h)``. Where h
    is low, that sum is moved to the diagonal, which keeps the matrix positive.
    """
    size, low = len(among), diagonal > (1 - LOW_LEVERAGE) * whitener.weights
    order = np.concatenate([np.zeros(size, bool), low]).argsort(kind="stable")
    high = (~low).nonzero()[0]
    rows = np.empty((size + len(high), len(order)))
    rows[:size, :size], rows[:size, size:] = among, with_noise
    rows[size:, :size], rows[size:, size:] = with_noise.T[high], np.abs(whitener.shared(high)) ** 2
    noise = diagonal * np.where(low, whitener.weights, diagonal)
    entries = np.abs(np.concatenate([among.diagonal(), noise]))
    return Information(rows.take(order, axis=1), entries[order], order)


class Likelihood:
    """Fits models by Fisher scoring to ``R = factor factorᴴ + LOADING I``."""

    def __init__(self, manifold: Manifold, factor: ComplexArray) -> None:
        self.manifold, self.factor = manifold, np.ascontiguousarray(factor, complex)
        self.levels = row_energies(self.factor) + LOADING

    @cached_property
    def covariance(self) -> ComplexArray:
        """R. Neither a step nor a scan needs it."""
        return self.factor @ self.factor.conj().T + LOADING * np.eye(len(self.factor))

    def model(self, points: RealArray, powers: RealArray, noise: RealArray) -> Model:
        atoms = self.manifold.atoms(points)
        whitener = Whitener(atoms * np.sqrt(powers), noise)
        whitened = whitener(self.factor)
        cost = whitener.log_determinant + energy(whitened) + LOADING * whitener.trace
        return Model(self, points, powers, noise, atoms, whitener, whitened, cost)

    def refine(self, model: Model, tolerance: float) -> Model:
        """Descend until a step would lower the cost by less than ``tolerance``."""
        count, unknowns = len(model.points), self.manifold.unknowns
        damping, steps = 1e-4, MOST_STEPS
        floors = np.full(count + len(model.noise), LOADING / 2)
        floors[:count] = 1e-6 * LOADING / np.abs(model.atoms).max(initial=1e-150) ** 2
        while steps > 0 and not (steps <= MOST_STEPS - HURRIED_STEPS and out_of_time()):
            gradient, information = model.derivatives
            sizes = np.concatenate([model.powers, model.noise])
            held = self.manifold.held(
                model.points, gradient[: count * unknowns].reshape(count, unknowns)
            )
            at_floor = (sizes <= floors) & (gradient[count * unknowns :] < 0)
            free = ~np.concatenate([held.ravel(), at_floor])
            while steps > 0:
                steps -= 1
                step = information.step(gradient, free, damping)
                if (promised := step @ gradient) < tolerance:
                    return model
                moves, changes = step[: count * unknowns], step[count * unknowns :]
                points = self.manifold.move(model.points, moves.reshape(count, unknowns))
                changed = np.maximum(sizes + changes, np.maximum(sizes / 20, floors))
                trial = self.model(points, changed[:count], changed[count:])
                trusted = model.cost - trial.cost > TRUSTED * promised / 2
                damping = max(damping / 10, 1e-12) if trusted else max(10 * damping, 1e-3)
                if trial.cost < model.cost:
                    model = trial
                    break
        return model
