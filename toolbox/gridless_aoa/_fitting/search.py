"""The search for the sparsest fit: problem P.1 without noise, maximum likelihood with it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from gridless_aoa._fitting.detection import Detector
from gridless_aoa._fitting.least_squares import FINE, ROUGH, Projection

MOST_COUNTED = 64
"""Counting stops here, and says so. More can be asked for by number."""

WHITE_LOOKAHEAD, COLOURED_LOOKAHEAD = 1.5, 4.0
"""In a crowd, the first sources do not stand out from the rest. So counting goes on past sources
that fail the test, until they have fallen this many thresholds short."""

ENOUGH_SNAPSHOTS = 8
"""From here on a crowd would show as structure in the residual, so a white one needs no lookahead."""

LIGHT_LOAD = 0.2
"""Below this ratio of unknowns to data, a wrong fit leaves a peak or a weak source behind."""

HEAVY_LOAD = 0.5
"""Above this ratio, wrong fits can leave as little as noise does."""

ROUGH_STEPS = 25


class Search:
    """Adds the atom that best matches the residual, refines all together, and drops the weak."""

    def __init__(self, detector: Detector, seed: int) -> None:
        self.detector, self.squares, self._seed = detector, detector.squares, seed
        self.manifold = self.squares.manifold

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def find(self, count: int) -> Projection:
        """Return the best fit of ``count`` sources."""
        fit = self._grow(self.squares.nothing(), count)
        return self.squares.refine(self._improve(fit).points, FINE)

    def count(self) -> Projection:
        """Return the best fit of as many sources as are significant."""
        detector = self.detector
        best = fit = empty = self.squares.nothing()
        first = None
        while len(fit) < self._most_counted and not self.squares.is_exact(fit):
            previous, fit = fit, self._add(fit)
            first = first or fit
            price = detector.price(fit, len(best))
            shortfall = (1 - detector.gain(fit, best) / price) * (len(fit) - len(best))
            if shortfall < 0:
                best = fit
            elif self._should_stop(fit, previous, shortfall):
                break
        if len(best) == 0 and first and detector.prefers(first, empty, white=True):
            best = first  # heavy multipath: there is something, and the residual's warning stands
        return self.squares.refine(self._prune(best).points, FINE)

    def warnings(self, fit: Projection, *, counted: bool) -> tuple[str, ...]:
        """Say what the search may have missed."""
        if self.squares.is_exact(fit):
            return ()
        if counted and len(fit) == MOST_COUNTED:
            return (
                f"Counting stopped at {MOST_COUNTED} sources. If there are more, give their number.",
            )
        if self._load(len(fit)) > HEAVY_LOAD and len(fit) > 1 and self.squares.looks < len(fit):
            return (
                f"{len(fit)} sources are close to the most that these data can give, and the fit "
                "is not exact, so a quite different set may fit as well.",
            )
        return ()

    @property
    def _most_counted(self) -> int:
        return min(self.manifold.capacity(self.squares.snapshots), MOST_COUNTED)

    def _should_stop(self, fit: Projection, previous: Projection, shortfall: float) -> bool:
        if self.detector.structure(fit):
            return shortfall > COLOURED_LOOKAHEAD
        if self.detector.prefers(fit, previous):
            return False
        sure = self.squares.snapshots >= ENOUGH_SNAPSHOTS or self.detector.matches_given_noise(fit)
        return sure or shortfall > WHITE_LOOKAHEAD

    def _prune(self, fit: Projection) -> Projection:
        """Drop sources that later ones made needless."""
        while len(fit) > 1:
            smaller = self._drop_weakest(fit)
            if self.detector.prefers(fit, smaller):
                break
            fit = smaller
        return fit

    def _add(self, fit: Projection, *, explore: bool = False) -> Projection:
        power = self.manifold.scan(fit.residual)
        if explore:
            power = power * self._random.random(len(power))
        start = self.manifold.grid()[power.argmax()]
        return self.squares.refine(np.vstack([fit.points, start]), ROUGH, ROUGH_STEPS)

    def _grow(self, fit: Projection, count: int, *, explore: bool = False) -> Projection:
        while len(fit) < count:
            fit = self._add(fit, explore=explore)
        return fit

    def _drop_weakest(self, fit: Projection) -> Projection:
        weakest = self.manifold._pool(fit.contributions, 1).argmin()
        return self.squares.refine(np.delete(fit.points, weakest, axis=0), ROUGH, ROUGH_STEPS)

    def _improve(self, best: Projection) -> Projection:
        """Leave local minima: exchange atoms until the fit is exact, or stops getting better."""
        count, current, idle = len(best), best, 0
        while count and not self._is_settled(best) and idle < self._patience(count):
            trial = self._exchange(current, idle)
            idle += 1
            noise = self.squares.noise_variance(best)
            if trial.energy < best.energy:
                idle = 0 if trial.energy < best.energy - noise else idle
                best = trial
            current = trial if trial.energy < 4 * best.energy else best
        return best

    def _exchange(self, fit: Projection, attempt: int) -> Projection:
        count = len(fit)
        if attempt % 2 == 0 and count < self.manifold.capacity(self.squares.snapshots):
            return self._drop_weakest(self._add(fit, explore=attempt > 0))
        dropped = self._random.integers(1, min(count, 2 + attempt // 4) + 1)
        kept = fit.points[self._random.permutation(count)[dropped:]]
        return self._grow(self.squares.refine(kept, ROUGH, 3), count, explore=True)

    def _load(self, count: int) -> float:
        rank = max(min(self.squares.looks, count), 1)
        return count * (rank + self.manifold.unknowns / 2) / (rank * self.manifold.outputs)

    def _patience(self, count: int) -> int:
        """The fuller the array, the more local minima there are, and the less they show."""
        return math.ceil(3 + 300 * self._load(count) ** 3) if count > 1 else 1

    def _is_settled(self, fit: Projection) -> bool:
        if self.squares.is_exact(fit):
            return True
        if self._load(len(fit)) > LIGHT_LOAD:
            return False
        weakest = self.manifold._pool(fit.contributions, 1).min()
        if weakest < self.detector.ratio(len(fit)) * fit.energy:
            return False
        peak = float(self.manifold.scan(fit.residual).max())
        return peak < self.detector.ratio(len(fit) + 1) * (fit.energy - peak)
