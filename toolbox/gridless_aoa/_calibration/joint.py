"""Fits gains and unknown sources together, by Gauss-Newton steps with the sources eliminated.

With γ the gains' logarithms, X a recording's weighted signal subspace, and Π the projection away
from the atoms of its sources, the cost is::

    Σ ‖Π(γ, points) X‖² / s²  +  Σ (γ / spread)² / 2

The second term is a prior. It decides what the data leave free, such as a phase ramp.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.projection import Projection, energy_of
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.response import Network
from gridless_aoa._types import ComplexArray, RealArray

SETTLED = 1e-2
"""The fit has converged when a step would gain less log-likelihood than this."""

LONGEST_STEP = 0.5
"""In nepers and radians. The exponential is far from linear beyond it."""

MOST_STEPS, MOST_HALVINGS = 100, 10


@dataclass(frozen=True, eq=False)
class Signals:
    """A recording's signal subspace, scaled so that the error of each value has variance one.

    ``rank`` counts its columns that are not zero, over all bins. With no more snapshots than
    sources, the recording does not show its noise, and the scale is arbitrary.
    """

    manifold: Manifold
    data: ComplexArray
    rank: int
    shows_noise: bool


@dataclass(frozen=True, eq=False)
class Channels:
    """Where the unknown gains act: on the sensors, or ``after_coupling``."""

    network: Network
    whitening: RealArray
    after_coupling: bool

    def with_gains(self, logarithms: ComplexArray) -> Network:
        gains, coupling = self.network.gains, self.network.coupling
        factors: ComplexArray = np.exp(logarithms)
        if coupling is not None and self.after_coupling:
            return Network(gains, (self.whitening * factors)[:, None] * coupling)
        factors = factors if gains is None else factors * gains
        if coupling is None:
            return Network(factors * self.whitening)
        return Network(factors, self.whitening[:, None] * coupling)


class Joint:
    """The best sources for these gains, found from ``starts``, and the problem's shape there."""

    def __init__(
        self,
        signals: Sequence[Signals],
        channels: Channels,
        logarithms: ComplexArray,
        starts: Sequence[RealArray],
    ) -> None:
        self.signals, self.channels, self.logarithms = signals, channels, logarithms
        network = channels.with_gains(logarithms)
        self.manifolds = [Manifold(s.manifold.space, s.manifold.response, network) for s in signals]
        self.fits = [
            LeastSquares(manifold, each.data, each.data.shape[-1]).refine(start)
            for manifold, each, start in zip(self.manifolds, signals, starts, strict=True)
        ]
        self.energy = sum(fit.energy for fit in self.fits)

    @property
    def parameters(self) -> RealArray:
        return np.concatenate([self.logarithms.real, self.logarithms.imag])

    @property
    def values(self) -> int:
        """The number of complex values in the residual."""
        pairs = zip(self.signals, self.fits, strict=True)
        return sum(each.rank * (each.manifold.outputs - len(fit)) for each, fit in pairs)

    @property
    def freedom(self) -> int:
        """The same, less the gains that were fitted to them."""
        return self.values - (len(self.logarithms) - 1)

    @property
    def noise(self) -> float:
        """s²: one, or more if the residual shows more."""
        return max(self.energy / max(self.values, 1), 1.0)

    @property
    def residual(self) -> float:
        return float(np.sqrt(self.energy / sum(energy_of(each.data) for each in self.signals)))

    def moved(self, step: RealArray) -> Joint:
        """Step the gains, and let the sources follow."""
        starts = [
            manifold.move(fit.points, (local.following @ step).reshape(len(fit), -1))
            for manifold, fit, local in zip(self.manifolds, self.fits, self.locals, strict=True)
        ]
        real, imaginary = np.split(step, 2)
        return Joint(self.signals, self.channels, self.logarithms + real + 1j * imaginary, starts)

    @cached_property
    def locals(self) -> list[_Local]:
        pairs = zip(self.manifolds, self.fits, strict=True)
        return [_Local(manifold, fit, self.channels.after_coupling) for manifold, fit in pairs]

    @cached_property
    def information(self) -> RealArray:
        """The Fisher information on the parameters, with the sources unknown."""
        return 2 * np.sum([local.curvature for local in self.locals], axis=0) / self.noise

    @property
    def gradient(self) -> RealArray:
        return 2 * np.sum([local.gradient for local in self.locals], axis=0) / self.noise


class _Local:
    """One recording's share of the normal equations.

    ``following`` is how its sources' steps follow the parameters', and ``own`` is the inverse of
    their curvature with the gains known.
    """

    def __init__(self, manifold: Manifold, fit: Projection, after_coupling: bool) -> None:
        network, atoms, mixing = manifold.network, fit.atoms, None
        if network.coupling is not None and not after_coupling:
            atoms = Network(network.gains).apply(manifold.response.steering(fit.points))
            mixing = network.coupling

        def back(values: ComplexArray) -> ComplexArray:
            return values if mixing is None else mixing.conj().T @ values

        def pooled(values: ComplexArray) -> ComplexArray:
            return values if manifold.bins == 1 else values.sum(axis=0)

        heard, seen = atoms @ fit.amplitudes, back(fit.atoms)
        whole = np.eye(atoms.shape[-2]) if mixing is None else back(mixing)
        away = whole - seen @ fit.inverse_gram @ seen.conj().mT
        gains = pooled(away * (heard.conj() @ heard.mT))
        pulls = pooled((back(fit.residual) * heard.conj()).sum(axis=-1))
        slopes, amplitudes = fit.free_slopes, fit.amplitudes.repeat(manifold.unknowns, axis=-2)
        sources = pooled((slopes.conj().mT @ slopes) * (amplitudes.conj() @ amplitudes.mT)).real
        cross = pooled(back(slopes) * (heard.conj() @ amplitudes.mT))
        pushes = pooled(((slopes.conj().mT @ fit.residual) * amplitudes.conj()).sum(axis=-1)).real
        free = ~manifold.held(fit.points, pushes.reshape(len(fit), -1)).ravel()
        self.own = np.linalg.pinv(sources * free * free[:, None], hermitian=True, rcond=1e-12)
        mixed = np.vstack([cross.real, cross.imag])
        self.following = -self.own @ mixed.T
        self.curvature = np.block([[gains.real, -gains.imag], [gains.imag, gains.real]])
        self.curvature += mixed @ self.following
        self.gradient = np.concatenate([pulls.real, pulls.imag]) + self.following.T @ pushes


def settle(joint: Joint, spreads: RealArray) -> tuple[Joint, bool]:
    """Return the nearest minimum, and whether it was reached.

    ``spreads`` are the prior's standard deviations, one for each parameter.
    """
    precision = spreads**-2.0
    for _ in range(MOST_STEPS):
        gradient = joint.gradient - precision * joint.parameters
        step = np.linalg.solve(joint.information + np.diag(precision), gradient)
        if (promise := step @ gradient / 2) < SETTLED:
            return joint, True
        step *= min(LONGEST_STEP / np.abs(step).max(), 1)
        before = _cost(joint, joint.noise, precision)
        for _ in range(MOST_HALVINGS):
            trial = joint.moved(step)
            if (gain := before - _cost(trial, joint.noise, precision)) > 0:
                break
            step /= 2
        else:
            return joint, bool(promise < 1)  # within one standard deviation
        joint = trial
        if gain < SETTLED and promise < 1:
            return joint, True
    return joint, False


def _cost(joint: Joint, noise: float, precision: RealArray) -> float:
    return joint.energy / noise + float(precision @ joint.parameters**2) / 2
