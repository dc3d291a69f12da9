"""Maximum likelihood for uncorrelated sources, with unknown noise at each sensor.

The model is ``Σ = A diag(p) Aᴴ + diag(σ)``, and the cost is ``log det Σ + tr(Σ⁻¹ R)``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridless_aoa.plugin import ComplexArray, Manifold, RealArray

LOADING = 1e-7
"""This share of the power is added to the diagonal, where it passes for noise. It keeps Σ
invertible for data without noise."""

MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Model:
    """Parameters, their cost, and ``whitener``: the matrix W with ``Wᴴ W = Σ⁻¹``."""

    points: RealArray
    powers: RealArray
    noise: RealArray
    whitener: ComplexArray
    whitened: ComplexArray
    cost: float


class Likelihood:
    """Fits models to one covariance by Fisher scoring."""

    def __init__(self, manifold: Manifold, covariance: ComplexArray) -> None:
        self.manifold = manifold
        self.covariance = covariance + LOADING * np.eye(len(covariance))

    def matrix(self, points: RealArray, powers: RealArray, noise: RealArray) -> ComplexArray:
        """Return Σ."""
        atoms = self.manifold.atoms(points)
        return (atoms * powers) @ atoms.conj().T + np.diag(noise)

    def model(self, points: RealArray, powers: RealArray, noise: RealArray) -> Model:
        root = np.linalg.cholesky(self.matrix(points, powers, noise))
        whitener = np.linalg.inv(root)
        whitened = whitener @ self.covariance @ whitener.conj().T
        cost = 2 * np.log(root.diagonal().real).sum() + whitened.trace().real
        return Model(points, powers, noise, whitener, whitened, float(cost))

    def refine(self, model: Model, tolerance: float) -> Model:
        """Descend until a step would lower the cost by less than ``tolerance``."""
        count, unknowns = len(model.points), self.manifold.unknowns
        damping, steps = 1e-4, MOST_STEPS
        gain = float(np.abs(self.manifold.atoms(model.points)).max(initial=1e-150))
        least_power = 1e-6 * LOADING / gain**2
        while steps > 0:
            gradient, information = self.derivatives(model)
            sizes = np.concatenate([model.powers, model.noise])
            floors = np.concatenate(
                [np.full(count, least_power), np.full(len(model.noise), LOADING / 2)]
            )
            held = self.manifold.held(
                model.points, gradient[: count * unknowns].reshape(count, unknowns)
            )
            at_floor = (sizes <= floors) & (gradient[count * unknowns :] < 0)
            free = ~np.concatenate([held.ravel(), at_floor])
            scales = free / np.sqrt(np.abs(information.diagonal()) + 1e-300)
            system = information * np.outer(scales, scales)
            while steps > 0:
                steps -= 1
                np.fill_diagonal(system, 1 + damping)
                step = scales * np.linalg.solve(system, scales * gradient)
                if step @ gradient < tolerance:
                    return model
                moves, changes = np.split(step, [count * unknowns])
                points = self.manifold.move(model.points, moves.reshape(count, unknowns))
                trial = self.model(
                    points,
                    *np.split(np.maximum(sizes + changes, np.maximum(sizes / 20, floors)), [count]),
                )
                if trial.cost < model.cost:
                    model, damping = trial, max(damping / 10, 1e-12)
                    break
                damping = max(10 * damping, 1e-3)
        return model

    def derivatives(self, model: Model) -> tuple[RealArray, RealArray]:
        """Return the cost's downward gradient and the Fisher information of one snapshot.

        The parameters are the steps of the points, the powers and the noise. Each changes Σ by
        ``x yᴴ + y xᴴ`` for some vectors x and y, so all traces reduce to inner products.
        """
        atoms, slopes = (model.whitener @ part for part in self.manifold.slopes(model.points))
        owners = (atoms * model.powers).repeat(self.manifold.unknowns, axis=1)
        first = np.hstack([slopes, atoms, model.whitener])
        second = np.hstack([owners, atoms / 2, model.whitener / 2])
        excess = model.whitened @ second - second
        gradient = 2 * np.vecdot(first.T, excess.T).real
        mixed = first.conj().T @ second
        alike = (first.conj().T @ first) * (second.conj().T @ second).T
        return gradient, 2 * (mixed * mixed.T + alike).real
