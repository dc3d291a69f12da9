"""The search for the sparsest fit: problem P.1 without noise, maximum likelihood with it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from gridless_aoa._fitting.detection import Detector, least_ratios
from gridless_aoa._fitting.least_squares import FAINT_RESIDUAL, FINE, ROUGH, Projection
from gridless_aoa._fitting.pairs import best_pair

MOST_COUNTED = 64
"""Counting stops here, and says so. More can be asked for by number."""

LIKELY, MOST_DEBT = 0.3, 10.0
"""In a crowd, the first sources do not stand out from the rest. So counting looks ahead, until
its last steps have together gained this much less log-likelihood than a peak that noise reaches
with the chance LIKELY; up to three times as much while most of the data are unexplained."""

STRUCTURED_LOOKAHEAD = 4.0
"""Past a residual with structure, it looks ahead until it has fallen this many thresholds short."""

ENOUGH_SNAPSHOTS = 8
"""From here on a crowd, or a wrong fit, shows as structure in the residual."""

CLEAR_FIT, MURKY_FIT = 0.02, 0.2
"""A wrong atom that is no grating lobe leaves more than the first share of the weakest source's
energy, and nearly always more than the second."""

SLIGHT_LOAD, LIGHT_LOAD, HEAVY_LOAD = 0.02, 0.2, 0.5
"""Ratios of unknowns to data. Below the first, a wrong fit leaves a significant peak. Below the
second, it leaves a peak or much energy. Above the third, it can leave as little as noise does."""

DEPENDENT = 10.0
"""An atom whose amplitude's variance the others raise by this factor nearly depends on them."""

NEARBY_COUNTS = 2
ROUGH_STEPS = 25
FIRST_PAIRS = 3


class Search:
    """Adds the atom that best matches the residual, refines all together, and drops the weak."""

    def __init__(self, detector: Detector, seed: int) -> None:
        self.detector, self.squares, self._seed = detector, detector.squares, seed
        self.manifold = self.squares.manifold
        self._capacity = self.manifold.capacity(self.squares.snapshots)

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def find(self, count: int) -> Projection:
        """Return the best fit of ``count`` sources."""
        fit = self._grow(self.squares.nothing(), count)
        return self.squares.refine(self._improve(fit), FINE)

    def count(self) -> Projection:
        """Return the best fit of as many sources as are significant."""
        fit = self._prune(self._select())
        while not self.detector.structure(fit) and (better := self._improve(fit)) is not fit:
            fit = self._prune(better)
            if len(fit) == len(better):
                break
        while (better := self._recount(fit)) is not fit:
            fit = self._prune(better)
            if len(fit) < len(better) and not self.squares.is_exact(fit):
                break
        fit = self.squares.refine(fit, FINE)
        while len(fit) > 1 and not self.detector.is_credible(fit):
            fit = self.squares.refine(self._prune(self._drop_weakest(fit)), FINE)
        return fit

    def warnings(self, fit: Projection, *, counted: bool) -> tuple[str, ...]:
        """Say what the search may have missed."""
        if self.squares.is_exact(fit):
            return ()
        if counted and len(fit) == MOST_COUNTED:
            return (
                f"Counting stopped at {MOST_COUNTED} sources. If there are more, give the number.",
            )
        if self._load(len(fit)) > HEAVY_LOAD and self.squares.looks < len(fit):
            return (
                f"{len(fit)} sources are close to the most that these data can give, and the fit "
                "is not exact, so a quite different set may fit as well.",
            )
        return ()

    def _select(self) -> Projection:
        """Grow one source at a time, and return the last fit that beats all smaller ones."""
        detector, squares = self.detector, self.squares
        best = fit = first = empty = squares.nothing()
        debt = 0.0
        while len(fit) < min(self._capacity, MOST_COUNTED) and not squares.is_exact(fit):
            previous, fit = fit, self._add(fit)
            first = fit if len(fit) == 1 else first
            likely = math.log1p(least_ratios(self.manifold, squares.snapshots, len(fit), LIKELY)[0])
            debt = max(
                debt + (likely - detector.gain(fit, previous)) * squares.freedom(len(fit)), 0
            )
            shortfall = (1 - detector.gain(fit, best) / detector.price(fit, len(best))) * (
                len(fit) - len(best)
            )
            if shortfall < 0 and detector.is_credible(fit):
                best = fit
            elif detector.structure(fit):
                if shortfall > STRUCTURED_LOOKAHEAD or debt > MOST_DEBT or shortfall < 0:
                    break
            elif debt > MOST_DEBT * (1 + 2 * best.energy / squares.total) or (self._is_noise(fit) and not detector.prefers(fit, previous)):
                break
        if len(best) == 0 and len(first) and detector.prefers(first, empty, white=True):
            return first  # heavy multipath: there is something, and the residual's warning stands
        return best

    def _recount(self, fit: Projection) -> Projection:
        """On a full array, growth can pass the right count in a local minimum. Search near it."""
        if self._load(len(fit)) <= LIGHT_LOAD or self._is_noise(fit) or self.detector.structure(fit):
            return fit
        if self.squares.is_exact(fit):
            return self._sparser(fit)
        trial = fit
        while len(trial) < min(len(fit) + NEARBY_COUNTS, self._capacity, MOST_COUNTED):
            trial = self._improve(self._add(trial))
            if self.squares.is_exact(trial) or self._is_far_better(trial, fit):
                return trial
        return fit

    def _is_far_better(self, trial: Projection, fit: Projection) -> bool:
        """The threshold allows for one scan, not for a whole search, so it counts twice here."""
        return self.detector.gain(trial, fit) > 2 * self.detector.price(trial, len(fit))

    def _sparser(self, fit: Projection) -> Projection:
        """Replace nearly dependent atoms, which together can imitate one exactly, by fewer."""
        inflation = np.abs(fit.inverse_gram.diagonal(0, -2, -1) * fit.gram.diagonal(0, -2, -1))
        dependent = self.manifold._pool(inflation, 1) > DEPENDENT * self.manifold._bands
        trial = self.squares.at(fit.points[~dependent])
        for _ in range(min(int(dependent.sum()) - 2, 2 * NEARBY_COUNTS)):
            trial = self._improve(self._add(trial))
            if self.squares.is_exact(trial):
                return trial
        return fit

    def _is_noise(self, fit: Projection) -> bool:
        """Whether the residual is known to be noise, not merely free of peaks."""
        testable = self.squares.looks >= ENOUGH_SNAPSHOTS or self.detector.matches_given_noise(fit)
        return testable and not self.detector.structure(fit)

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
        steps = 8 * ROUGH_STEPS if self.squares.is_exact(fit) else ROUGH_STEPS
        return self.squares.refine(np.delete(fit.points, weakest, axis=0), ROUGH, steps)

    def _improve(self, best: Projection) -> Projection:
        """Leave local minima: exchange atoms until the fit is settled, or stops getting better."""
        current, idle = best, 0
        settled = self._is_settled(best)
        while not settled and idle < self._patience(best):
            trial = self._exchange(current, idle)
            idle += 1
            if trial.energy < best.energy - ROUGH * self.squares.noise_variance(best):
                idle = 0 if trial.energy < best.energy - self.squares.noise_variance(best) else idle
                best, settled = trial, self._is_settled(trial)
            current = trial if trial.energy < 4 * best.energy else best
        return best

    def _exchange(self, fit: Projection, attempt: int) -> Projection:
        """Take turns: replace a pair, add some and drop the weakest, drop some and regrow."""
        count, turn = len(fit), attempt - FIRST_PAIRS
        if count > 1 and self.manifold._bands == 1 and (turn < 0 or turn % 3 == 2):
            return self._replace_pair(fit, attempt if turn < 0 else FIRST_PAIRS + turn // 3)
        if turn % 3 == 0 and count < self._capacity:
            extra = min(1 + abs(turn) // 3 % 3, self._capacity - count)
            fit = self._grow(fit, count + extra, explore=turn > 6)
            while len(fit) > count:
                fit = self._drop_weakest(fit)
            return fit
        dropped = self._random.integers(1, min(count, 3 + attempt // 6) + 1)
        kept = fit.points[self._random.permutation(count)[dropped:]]
        return self._grow(self.squares.refine(kept, ROUGH, 3), count, explore=True)

    def _replace_pair(self, fit: Projection, rank: int) -> Projection:
        """Replace the pair of this rank, counted from the most alike, by the best other pair."""
        pairs = np.transpose(np.triu_indices(len(fit), 1))
        alike = np.abs(fit.gram)[tuple(pairs.T)]
        pair = pairs[np.argsort(-alike)[rank % len(pairs)]]
        rest = self.squares.at(np.delete(fit.points, pair, axis=0))
        others = best_pair(self.manifold, rest, fit.points[pair])
        return self.squares.refine(np.vstack([rest.points, others]), ROUGH, ROUGH_STEPS)

    def _load(self, count: int) -> float:
        rank = max(min(self.squares.looks, count), 1)
        return count * (rank + self.manifold.unknowns / 2) / (rank * self.manifold.outputs)

    def _patience(self, fit: Projection) -> int:
        """The fuller the array, the more local minima there are, and the less they show."""
        faint = fit.energy < FAINT_RESIDUAL * self.squares.total
        crowding = min(self._load(len(fit)), 1) ** 3 * (1000 if faint else 100)
        murky = self.manifold._bands == 1 and self._left_share(fit) > MURKY_FIT
        return math.ceil((24 if murky else 4) + crowding) if len(fit) > 1 else 1

    def _left_share(self, fit: Projection) -> float:
        """Return the residual's energy over what the weakest source explains."""
        return fit.energy / (float(self.manifold._pool(fit.contributions, 1).min()) + 1e-300)

    def _is_settled(self, fit: Projection) -> bool:
        if len(fit) == 0 or self.squares.is_exact(fit):
            return True
        if self.detector.ratio(len(fit)) * self._left_share(fit) > 1:
            return False
        if self._is_noise(fit):
            return True
        if self._load(len(fit)) > LIGHT_LOAD:
            return False
        sparse = self._load(len(fit)) < SLIGHT_LOAD or len(fit) == 1
        if not sparse and self._left_share(fit) > CLEAR_FIT:
            return False
        peak = float(self.manifold.scan(fit.residual).max())
        return peak < self.detector.ratio(len(fit) + 1) * (fit.energy - peak)
