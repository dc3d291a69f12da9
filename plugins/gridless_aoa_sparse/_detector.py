"""Whether a larger fit is significantly better than a smaller one."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa.plugin import Problem, Projection, noise_peak

UNRESOLVED = 0.5
"""Atoms with a higher squared correlation share a beam. In a residual with structure, each must
then explain more than is left, or it may only be correcting the other's shape."""


class Detector:
    """Compares fits of different numbers of sources."""

    def __init__(self, problem: Problem) -> None:
        self.squares, self.manifold = problem.least_squares, problem.manifold
        self.false_alarm, self.noise_variance = problem.false_alarm, problem.noise_variance
        self.looks = self.squares.snapshots * self.manifold.bins
        # Without the snapshots, only the residual's own scatter tells what chance can do, and that
        # takes a few spare dimensions.
        self._snapshots_known = problem.snapshots is not None
        self.most_testable = max(self.manifold.outputs - (1 if self._snapshots_known else 3), 1)

    def is_exact(self, fit: Projection) -> bool:
        return fit.energy <= self.squares.rounding

    def structure(self, fit: Projection) -> float:
        """Return the structured share of the fit's residual."""
        return float(self.squares.structure(fit))

    def ratio(self, count: int, structured: float = 0.0) -> float:
        """Return what source number ``count`` must explain, over the energy that it leaves."""
        return self.squares.threshold(count, self.false_alarm, structured)

    def matches_given_noise(self, fit: Projection) -> bool:
        """Whether the user gave a noise variance, and the residual is no larger than it allows."""
        return bool(self.noise_variance and self.squares.within_noise(fit, self.noise_variance))

    def price(self, fit: Projection, fewer: int, *, white: bool = False) -> float:
        """Return the log of the factor by which ``fit`` must beat a fit of ``fewer`` sources."""
        structured = 0.0 if white and self._snapshots_known else self.structure(fit)
        each = self.squares.unmodelled
        if self.noise_variance and not structured and self.matches_given_noise(fit):
            peak = noise_peak(self.manifold, self.squares.snapshots, self.false_alarm)
            each, tests = each + peak * self.looks * self.noise_variance, 0.0
        else:
            tests = sum(math.log1p(self.ratio(k + 1, structured)) for k in range(fewer, len(fit)))
        return tests + math.log1p((len(fit) - fewer) * each / self.floor(fit))

    def gain(self, fit: Projection, smaller: Projection) -> float:
        """Return the log of the factor by which ``fit`` has the lower residual."""
        return math.log(self.floor(smaller) / self.floor(fit))

    def prefers(self, fit: Projection, smaller: Projection, *, white: bool = False) -> bool:
        """Whether the extra sources of ``fit`` are significant."""
        return self.gain(fit, smaller) > self.price(fit, len(smaller), white=white)

    def is_credible(self, fit: Projection) -> bool:
        """Whether the fit is more than close or cancelling atoms that imitate a model error."""
        if len(fit) < 2 or not self.structure(fit):
            return True
        pool, energies = self.manifold.pool, fit.gram.diagonal(0, -2, -1).real
        alike = np.abs(fit.gram) ** 2 / (energies[..., None] * energies[..., None, :])
        crowded = (pool(alike, 2) > UNRESOLVED * self.manifold.bins).sum(axis=0) > 1
        return not ((fit.contributions[crowded] < fit.energy).any() or fit.cancels)

    def floor(self, fit: Projection) -> float:
        """Return the residual's energy, but no less than what rounding leaves."""
        return max(fit.energy, self.squares.rounding)
