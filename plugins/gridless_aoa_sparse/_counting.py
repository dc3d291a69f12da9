"""How many sources there are: the fewest whose fit no larger one beats significantly."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa.plugin import Projection, rival_fits
from gridless_aoa_sparse._channels import Fault, find_fault
from gridless_aoa_sparse._pairs import race_pairs, split_source
from gridless_aoa_sparse._search import CLEAR_FIT, MURKY_FIT, UNFINISHED, Search
from gridless_aoa_sparse._tolerances import (
    ENOUGH_SNAPSHOTS,
    FINE,
    HEAVY_LOAD,
    LIGHT_LOAD,
    ROUGH,
    ROUGH_STEPS,
)

MOST_COUNTED = 64
"""Counting stops here, and says so. More can be asked for by number."""

LIKELY, MOST_DEBT = 0.3, 10.0
"""In a crowd, the first sources do not stand out from the rest. So counting looks ahead, until
its last steps have together gained this much less log-likelihood than a peak that noise reaches
with the chance LIKELY; up to three times as much while most of the data are unexplained."""

STRUCTURED_LOOKAHEAD = 4.0
"""Past a residual with structure, it looks ahead until it has fallen this many thresholds short."""

NEARBY_COUNTS = 2
"""On a full array, so many larger counts get a whole search each."""

NEARLY_COMPLETE = 3.0
"""A fit with the right count and a wrong atom leaves less than this multiple of what its weakest
source explains."""

DISTINCT, DEPENDENT = 1.3, 100.0
"""Factors by which other atoms raise the variance of an atom's amplitude. Below the first they
are over a beamwidth away, and above the second it nearly depends on them."""

HOPELESS = 5.0
"""A refinement gains less in all than this multiple of what its next step promises."""


def fit_sources(search: Search, sources: int | None) -> tuple[Projection, tuple[str, ...]]:
    """Return the best fit of so many sources, or of all significant ones, and what it may miss."""
    if sources is not None:
        return search.find(sources), ()
    counter = _Counter(search)
    fit = counter.count()
    if fault := find_fault(search.detector, fit, counter.path[1 : len(fit)]):
        return _without_flood(search, fit, fault)
    if len(fit) == MOST_COUNTED and not search.detector.is_exact(fit):
        return fit, (
            f"Counting stopped at {len(fit)} sources. If there are more, give the number.",
        )
    return fit, ()


def _without_flood(
    search: Search, fit: Projection, fault: Fault
) -> tuple[Projection, tuple[str, ...]]:
    """Keep the simpler account of the data, in which a faulty channel weighs as one source."""
    count = len(fault.fit)
    warning = (
        f"Suspect channel: {', '.join(map(str, fault.channels))} (counting from 0). The other "
        f"channels need only {count} source{'s' * (count > 1)}, but all together need {len(fit)}. "
        "Check its wiring, gain and position, or remove it. If it is sound, give the number."
    )
    spared = len(fit) - count - len(fault.channels)
    # In few snapshots, a true source resembles a fault too often to lose a tie.
    simpler = spared > 0 or search.detector.looks >= ENOUGH_SNAPSHOTS
    return search.squares.refine(fault.fit, FINE) if simpler else fit, (warning,)


def _inflation(fit: Projection) -> float:
    diagonals = fit.inverse_gram.diagonal(0, -2, -1) * fit.gram.diagonal(0, -2, -1)
    return float(np.abs(diagonals).max())


class _Counter:
    def __init__(self, search: Search) -> None:
        self.search, self.detector, self.squares = search, search.detector, search.squares
        self.manifold = search.manifold
        self.most = min(search.capacity, self.detector.most_testable, MOST_COUNTED)
        self.path = [search.nothing()]
        """The fits of each count, as growth passed them."""

    def count(self) -> Projection:
        fit = self._select()
        if self.detector.structure(fit) > UNFINISHED:
            fit = self.squares.refine(fit, ROUGH, ROUGH_STEPS)
        fit = self._settle(self._hidden_pair(fit))
        # On a full array, growth can pass the right count in a local minimum.
        if self.squares.load(len(fit)) > LIGHT_LOAD and self.manifold.bins == 1:
            while (larger := self._larger(fit)) is not None:
                size, fit = len(fit), self._prune(larger)
                if len(fit) <= size:
                    break
            fit = self._smaller(fit)
        fit = self.squares.refine(fit, FINE)
        while len(fit) > 1 and not self.detector.is_credible(fit):
            fit = self.squares.refine(self._prune(self.search.drop_weakest(fit)), FINE)
        return fit

    def _select(self) -> Projection:
        """Grow one source at a time, and return the last fit that beats all smaller ones."""
        detector, squares, path = self.detector, self.squares, self.path
        best, debt = path[0], 0.0
        while len(path) <= self.most and not self.detector.is_exact(path[-1]):
            previous, fit = path[-1], self._next(path[-1])
            path.append(fit)
            likely = math.log1p(squares.threshold(len(fit), LIKELY))
            debt += (likely - detector.gain(fit, previous)) * squares.freedom(len(fit))
            debt = max(debt, 0)
            share = detector.gain(fit, best) / detector.price(fit, len(best))
            shortfall = (1 - share) * (len(fit) - len(best))
            if shortfall < 0 and detector.is_credible(fit):
                best = fit
            elif detector.structure(fit):
                if shortfall > STRUCTURED_LOOKAHEAD or debt > MOST_DEBT or shortfall < 0:
                    break
            elif debt > MOST_DEBT * (1 + 2 * best.energy / squares.total) or (
                self.search.leaves_noise(fit) and not detector.prefers(fit, previous)
            ):
                break
        if len(best) == 0 and len(path) > 1 and detector.prefers(path[1], best, white=True):
            return path[1]  # heavy multipath: there is something, and the residual's warning stands
        return best

    def _next(self, fit: Projection) -> Projection:
        """Add a source, and refine only as far as could change the verdict on it."""
        start = self.search.extended(fit)
        if len(fit) == 0 or not self.search.leaves_noise(fit):
            return self.search.sketch(start)
        points, gain = split_source(self.manifold, fit)
        if gain > fit.energy - start.energy:
            start = self.squares.at(points)
        lacking = self.detector.price(start, len(fit), white=True) - self.detector.gain(start, fit)
        tolerance = max(ROUGH, lacking * self.squares.freedom(len(start)) / HOPELESS)
        return self.squares.refine(start, tolerance, ROUGH_STEPS)

    def _settle(self, fit: Projection) -> Projection:
        fit = self._prune(fit)
        while not self.detector.structure(fit) and (better := self.search.improve(fit)) is not fit:
            fit = self._prune(better)
            if len(fit) == len(better):
                break
        return fit

    def _prune(self, fit: Projection) -> Projection:
        """Drop sources that later ones made needless."""
        while len(fit) > 1 and not self._all_needed(fit):
            smaller = self.search.drop_weakest(fit)
            if self.detector.prefers(fit, smaller):
                break
            fit = smaller
        return fit

    def _all_needed(self, fit: Projection) -> bool:
        """Whether each source is far too strong, and too unlike the others, for them to replace."""
        if self.squares.load(len(fit)) > LIGHT_LOAD or _inflation(fit) > DISTINCT:
            return False
        needed = math.expm1(self.detector.price(fit, len(fit) - 1)) * self.detector.floor(fit)
        return bool(fit.contributions.min() > 4 * needed)

    def _larger(self, fit: Projection) -> Projection | None:
        """Return a far better fit of a few more sources, if a search finds one."""
        if self.detector.is_exact(fit) or self.search.leaves_noise(fit):
            return None
        roomy = self.squares.load(len(fit)) <= HEAVY_LOAD
        if len(fit) and roomy and self.search.left_share(fit) < CLEAR_FIT:
            return None  # its atoms are right, so growth has seen what more would gain
        trial = fit
        while len(trial) < min(len(fit) + NEARBY_COUNTS, self.most):
            trial = self.search.improve(self.search.add(trial))
            if self._clearly_beats(trial, fit):
                return trial
        return None

    def _hidden_pair(self, fit: Projection) -> Projection:
        """Look for two sources whose sidelobes add up to a beam that is higher than either."""
        if len(fit) > 1 or self.most < 2 or not self.search.may_have_rivals(2):
            return fit
        if self.search.leaves_noise(fit) or (len(fit) and self.search.left_share(fit) < MURKY_FIT):
            return fit
        pair = race_pairs(self.squares)
        if len(fit) == 0 and self.detector.prefers(pair, fit) and self.detector.is_credible(pair):
            return pair  # its two thresholds have allowed for a scan each
        return pair if self._clearly_beats(pair, fit) else fit

    def _clearly_beats(self, trial: Projection, fit: Projection) -> bool:
        # The threshold allows for one scan, not for a whole search, so it counts twice.
        clear = self.detector.gain(trial, fit) > 2 * self.detector.price(trial, len(fit))
        return (clear or self.detector.is_exact(trial)) and self.detector.is_credible(trial)

    def _smaller(self, fit: Projection) -> Projection:
        """Return a fit as good with fewer sources: several atoms may be imitating one."""
        squares = self.squares
        regular = squares.load(len(fit)) <= HEAVY_LOAD and _inflation(fit) < DEPENDENT
        for start in self.path[1 : len(fit) + bool(self.detector.structure(fit))]:
            count = len(start)
            price = self.detector.price(fit, count, white=True)
            allowed = self.detector.floor(fit) * math.exp(price)
            if squares.principal[1][count:].sum() > allowed:
                continue  # no fit of this rank leaves so little
            if count < len(fit):
                for rival in rival_fits(squares, fit, count):
                    if self.detector.floor(rival) <= allowed:
                        return self._settle(rival)
            if regular and self.detector.is_exact(fit):
                continue
            if self.detector.looks < count and self.search.left_share(start) > NEARLY_COMPLETE:
                continue
            trial = self.search.improve(start)
            if self.detector.floor(trial) <= allowed:
                return self._settle(trial)
        return fit
