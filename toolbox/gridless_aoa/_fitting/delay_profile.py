"""The delay profile of diffuse scattering, by maximum likelihood.

As in RIMAX, its power sets in at one delay and then falls exponentially, above a floor of white
noise. There may be a few such clusters. An error in the response adds a share of each path's power
at its own delay, and beside it as far as the error changes with frequency. All are fitted to the
residual's periodogram by Whittle's likelihood, through the kernel with which the tones see a delay.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridless_aoa._types import RealArray

MOST_CLUSTERS = 3

EVIDENCE = 6.0
"""The log-likelihood that a term must gain. A cluster must also pay for its choice of onset."""

SHORTEST, LONGEST = 0.5, 2.0
"""The range of decay times: from so many resolutions, to so many whole ranges."""

MOST_ERROR = 0.5
"""The largest share of the paths' power that is taken for their error."""

LOWEST = 1e-9
"""Of the mean power, and for that share. The periodogram has single precision."""

MOST_STEPS, SETTLED = 30, 0.2


@dataclass(frozen=True, eq=False)
class Profile:
    """The white ``floor``, and the diffuse power at each delay of a circle.

    That is ``seen`` through the periodogram's kernel, and ``plain`` through another. ``errors`` is
    the power of the paths' errors, which are these ``shares`` of their two shapes. ``price`` is the
    description length of all terms, and zero for white noise. ``cost`` is the negative
    log-likelihood of a sample.
    """

    floor: float
    seen: RealArray
    plain: RealArray
    errors: RealArray
    shares: RealArray
    price: float
    cost: float


def fit_profile(
    powers: RealArray, looks: RealArray, paths: RealArray, kernel: RealArray, plain: RealArray
) -> Profile:
    """Fit a periodogram. ``paths`` holds two shapes of the paths' errors.

    ``looks`` is the weight of each power, in independent samples. A kernel is the periodogram of
    one path at the first delay, with a peak of one.
    """
    mean = float(looks @ powers / looks.sum())
    model = _Model(powers / mean, looks, paths / mean, kernel)
    unknowns, cost, price = np.log([1, LOWEST, LOWEST]), float(looks.sum()), 0.0
    for _ in range(MOST_CLUSTERS + 2):
        trials = [(*model.descend(start), more) for start, more in model.extensions(unknowns)]
        best = min(trials, key=lambda trial: trial[1] + trial[2], default=None)
        if best is None or best[1] + best[2] > cost:
            break
        unknowns, cost, price = best[0], best[1], price + best[2]
    seen, other = (mean * model.diffuse(unknowns, _window(k))[0] for k in (kernel, plain))
    shares = np.exp(unknowns[1:3]) * (unknowns[1:3] > math.log(LOWEST))
    floor = mean * math.exp(unknowns[0])
    return Profile(
        floor,
        seen,
        other,
        shares @ paths,
        shares,
        price,
        math.log(mean) + cost / looks.sum(),
    )


def _window(kernel: RealArray) -> RealArray:
    return len(kernel) / kernel.sum() * np.fft.rfft(kernel).real


class _Model:
    """The unknowns are the logarithms of the floor and the two errors, and then the clusters'.

    Each has its power's logarithm, its onset, and its decay's logarithm, in resolutions.
    """

    def __init__(
        self, powers: RealArray, looks: RealArray, paths: RealArray, kernel: RealArray
    ) -> None:
        self._powers, self._looks, self._size = powers, looks, len(powers)
        self._shapes = np.vstack([np.ones(self._size), paths])
        self._cells, self._window = self._size / float(kernel.sum()), _window(kernel)
        self._rates = 2j * np.pi * np.arange(len(self._window)) / self._cells

    def diffuse(self, unknowns: RealArray, window: RealArray) -> tuple[RealArray, RealArray]:
        """Return the clusters' sum at every delay, and its derivatives."""
        power, onset, decay = unknowns[3:].reshape(-1, 3).T[..., None]
        lag = self._rates * np.exp(decay)
        own = window * np.exp(power - self._rates * onset) / (1 + lag)
        spectra = np.stack([own, -self._rates * own, -own * lag / (1 + lag)], axis=1)
        rates = np.fft.irfft(spectra, self._size).reshape(-1, self._size)
        return np.maximum(rates[::3].sum(axis=0), 0), rates

    def extensions(self, unknowns: RealArray) -> list[tuple[RealArray, float]]:
        """Return the errors and the cluster that the score test favours, each with its price."""
        level, starts = self._level(unknowns)[0], []
        weights = self._looks / level**2
        excess = weights * (self._powers - level)
        for kind in 1 + np.flatnonzero(unknowns[1:3] <= math.log(LOWEST)):
            pull, norm = excess @ self._shapes[kind], weights @ self._shapes[kind] ** 2
            if pull > math.sqrt(2 * EVIDENCE * norm):
                starts.append((unknowns.copy(), EVIDENCE))
                starts[-1][0][kind] = math.log(min(max(pull / norm, 10 * LOWEST), MOST_ERROR))
        decays = np.geomspace(SHORTEST, max(self._cells / 2, 1), 1 + round(math.log(self._cells)))
        spectra = self._window / (1 + self._rates * decays[:, None])
        pulls = self._slid(spectra, excess)
        norms = self._slid(np.fft.rfft(np.fft.irfft(spectra, self._size) ** 2), weights)
        norms = np.maximum(norms, 1e-12 * norms.max())
        gains, price = np.maximum(pulls, 0) ** 2 / (2 * norms), EVIDENCE + math.log(self._cells)
        best = np.unravel_index(gains.argmax(), gains.shape)
        if gains[best] > price and len(unknowns) < 3 + 3 * MOST_CLUSTERS:
            onset = best[1] * self._cells / self._size
            added = math.log(pulls[best] / norms[best]), onset, math.log(decays[best[0]])
            starts.append((np.append(unknowns, added), price))
        return starts

    def descend(self, unknowns: RealArray) -> tuple[RealArray, float]:
        """Take damped steps of Fisher scoring. Return the optimum, and its negative likelihood."""
        clusters, least = len(unknowns) // 3 - 1, math.log(LOWEST)
        errors = np.where(unknowns[1:3] > least, math.log(MOST_ERROR), least)
        low = np.array([least] * 3 + [-np.inf, -np.inf, math.log(SHORTEST)] * clusters)
        high = np.array(
            [np.inf, *errors, *[np.inf, np.inf, math.log(LONGEST * self._cells)] * clusters]
        )
        (cost, gradient, information), damping = self._local(unknowns), 1e-3
        for _ in range(MOST_STEPS):
            free = np.where(gradient > 0, unknowns < high, unknowns > low)
            diagonal = np.diag(damping * information.diagonal() + 1e-3)
            step = np.linalg.solve(information * np.outer(free, free) + diagonal, gradient * free)
            if step @ gradient < SETTLED:
                break
            trial = (unknowns + step / max(np.abs(step).max() / 2, 1)).clip(low, high)
            if (model := self._local(trial))[0] < cost:
                unknowns, (cost, gradient, information), damping = trial, model, damping / 10
            else:
                damping = max(10 * damping, 0.1)
        return unknowns, cost

    def _level(self, unknowns: RealArray) -> tuple[RealArray, RealArray]:
        fixed = np.exp(unknowns[:3, None]) * self._shapes
        diffuse, rates = self.diffuse(unknowns, self._window)
        return fixed.sum(axis=0) + diffuse, np.vstack([fixed, rates])

    def _local(self, unknowns: RealArray) -> tuple[float, RealArray, RealArray]:
        level, rates = self._level(unknowns)
        ratios, rates = self._powers / level, rates / level
        weighted = rates * self._looks
        cost = float(self._looks @ (np.log(level) + ratios))
        return cost, weighted @ (ratios - 1), weighted @ rates.T

    def _slid(self, spectra: np.ndarray, values: RealArray) -> RealArray:
        """Return the values' inner product with each shape, at every onset."""
        return np.fft.irfft(spectra.conj() * np.fft.rfft(values), self._size)
