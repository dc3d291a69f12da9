"""Where one source is: a bank of Kalman filters that interact (IMM), on a chart that follows it.

The filters differ in how the source moves, and in how far its error bars are too small. The data
weigh them, so that neither needs to be known.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridless_aoa._tracking.charts import moved, seen_from
from gridless_aoa._tracking.models import (
    AT_REST,
    CHANGES,
    DRIFTS,
    MOTION_OF,
    PRIOR,
    SCALE_OF,
    SCALES,
    SPEEDS,
    TAIL_PRIOR,
    TAILS,
    coasting,
)
from gridless_aoa._tracking.sightings import SPAN, Sighting
from gridless_aoa._types import RealArray

NEGLIGIBLE = 1e-3
"""An alternative with less chance than this is not worth following."""

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Belief:
    """A mixture of Gaussians over the place on ``chart``, and then the velocity."""

    chart: RealArray
    weights: RealArray
    means: RealArray
    covariances: RealArray

    @classmethod
    def born(cls, sighting: Sighting) -> Belief:
        size = len(sighting.variances)
        speeds = SPEEDS[MOTION_OF, None].repeat(size, axis=1)
        variances = np.hstack([SCALE_OF[:, None] * sighting.variances, speeds**2])
        means = np.zeros(variances.shape)
        means[:, 2:size] = sighting.depth
        return cls(sighting.chart, PRIOR, means, variances[..., None] * np.eye(2 * size))

    @property
    def size(self) -> int:
        return int(self.means.shape[1]) // 2

    @cached_property
    def place(self) -> tuple[RealArray, RealArray]:
        """The mean and the covariance of the place."""
        size = self.size
        return merged(self.weights, self.means[:, :size], self.covariances[:, :size, :size])

    def mixed(self) -> Belief:
        """Let the models change. Without data between, mixing again would only blur them."""
        joint = CHANGES.T * self.weights + _TINY * np.eye(len(self.weights))
        weights = joint.sum(axis=1)
        means, covariances = merged(joint / weights[:, None], self.means, self.covariances)
        size, still = self.size, DRIFTS[MOTION_OF]
        means[still, size:] = covariances[still, size:] = covariances[still, :, size:] = 0
        covariances[still, size:, size:] = AT_REST**2 * np.eye(size)
        return Belief(self.chart, weights, means, covariances)

    def after(self, frames: int) -> Belief:
        """Coast along the great circle."""
        step, noise = coasting(frames, self.size)
        means = self.means @ step.T
        centre = self.weights @ means[:, :2]
        means[:, :2] -= centre
        covariances = step @ self.covariances @ step.T + noise
        return Belief(moved(self.chart, centre), self.weights, means, covariances)

    def snapped(self, sighting: Sighting) -> Belief:
        """Keep to the curve that the search was held on."""
        if not sighting.fixed.any():
            return self
        place, axes = sighting.on(self.chart)
        across = axes[sighting.fixed].T @ axes[sighting.fixed]
        offsets = self.means.reshape(-1, 2, self.size) - [place, 0 * place]
        return replace(self, means=self.means - (offsets @ across).reshape(self.means.shape))

    def by_motion(self) -> Belief:
        """Return one Gaussian for each motion, whatever the scale."""
        parts = self.weights, self.means, self.covariances
        return _collapsed(self.chart, *(p.reshape(len(SCALES), -1, *p.shape[1:]) for p in parts))

    def given(self, matches: Sequence[tuple[float, Match]]) -> Belief:
        """Update by each match with its chance of being the true one."""
        parts = [match.updated(chance) for chance, match in matches]
        whole = _collapsed(self.chart, *map(np.concatenate, zip(*parts, strict=True)))
        return whole.snapped(matches[0][1].sighting)

    def or_else(self, other: Belief, chance: float) -> Belief:
        """Allow for the chance that another belief on the same chart is the true one."""
        if chance < NEGLIGIBLE:
            return self
        weights = np.array([(1 - chance) * self.weights, chance * other.weights])
        moments = [self.means, other.means], [self.covariances, other.covariances]
        return _collapsed(self.chart, weights, *map(np.array, moments))

    def place_on(self, chart: RealArray) -> tuple[RealArray, RealArray]:
        """Return `place` on another chart."""
        (place, covariance), turn = self.place, np.eye(self.size)
        centre, turn[:2, :2] = seen_from(chart, moved(self.chart, place))
        return np.concatenate([centre, place[2:]]), turn.T @ covariance @ turn


class Match:
    """How well a sighting fits a belief, and what the belief would become.

    The sighting may be a blend, of which this source has the given ``share``. The rest then
    shifts it by ``offset`` and adds the covariance ``blur``, on the belief's chart.

    Attributes
    ----------
    evidence
        The log of its likelihood, over that of a stray source from anywhere.
    """

    def __init__(
        self,
        belief: Belief,
        sighting: Sighting,
        share: float = 1.0,
        offset: RealArray | float = 0.0,
        blur: RealArray | None = None,
    ) -> None:
        self.belief, self.sighting, size = belief, sighting, belief.size
        place, axes = sighting.on(belief.chart)
        self._seen = share * axes
        self._residuals = axes @ (place - offset) - belief.means[:, :size] @ self._seen.T
        self._noise = np.outer(TAILS, SCALE_OF)[..., None, None] * np.diag(sighting.variances)
        if blur is not None:
            self._noise += axes @ blur @ axes.T
        self._spread = self._seen @ belief.covariances[:, :size, :size] @ self._seen.T + self._noise
        kept = np.flatnonzero(sighting.measured)
        logs = log_gaussian(self._residuals[:, kept], self._spread[..., kept[:, None], kept])
        logs += np.log(np.outer(TAIL_PRIOR, belief.weights) + _TINY)
        self._chances = np.exp(logs - logs.max())
        self.evidence = float(logs.max() + math.log(self._chances.sum() * SPAN ** len(kept)))

    def updated(self, chance: float) -> tuple[RealArray, RealArray, RealArray]:
        """Return the weights, the means and the covariances, by tail and model."""
        belief, size = self.belief, self.belief.size
        gains = np.linalg.solve(self._spread, self._seen @ belief.covariances[:, :size]).mT
        means = belief.means + (gains @ self._residuals[..., None])[..., 0]
        # Joseph's form stays positive when the sighting is far more exact than the belief.
        left = np.eye(2 * size) - gains @ (self._seen @ np.eye(size, 2 * size))
        covariances = left @ belief.covariances @ left.mT + gains @ self._noise @ gains.mT
        return chance * self._chances / self._chances.sum(), means, covariances


def best_match(belief: Belief, sighting: Sighting) -> Match:
    """Match the sighting, or the one of its grating lobes that fits best."""
    return max((Match(belief, each) for each in sighting.alternatives()), key=lambda m: m.evidence)


def _collapsed(
    chart: RealArray, weights: RealArray, means: RealArray, covariances: RealArray
) -> Belief:
    """Merge along the first axis."""
    weights = weights.T + _TINY
    sums = weights.sum(axis=1)
    moments = merged(weights / sums[:, None], means.swapaxes(0, 1), covariances.swapaxes(0, 1))
    return Belief(chart, sums / sums.sum(), *moments)


def merged(
    weights: RealArray, means: RealArray, covariances: RealArray
) -> tuple[RealArray, RealArray]:
    """Return the mean and the covariance of mixtures, whose weights run along the last axis."""
    rows = weights[..., None, :]
    mean = rows @ means
    apart = means - mean
    within = rows @ covariances.reshape(*covariances.shape[:-2], -1)
    between = (apart.mT * rows) @ apart
    return mean[..., 0, :], within.reshape(between.shape) + between


def log_gaussian(residuals: RealArray, covariances: RealArray) -> RealArray:
    """Return the log of the density of each zero-mean Gaussian."""
    solved = np.linalg.solve(covariances, residuals[..., None])[..., 0]
    volumes = np.linalg.slogdet(math.tau * covariances).logabsdet
    logs: RealArray = -(np.abs(np.vecdot(residuals, solved)) + volumes) / 2
    return logs
