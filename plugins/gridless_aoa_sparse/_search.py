"""The search for the sparsest fit: problem P.1 without noise, maximum likelihood with it."""

from __future__ import annotations

import itertools
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridless_aoa.plugin import Problem, Projection, RealArray, out_of_time, rival_fits
from gridless_aoa_sparse._pairs import best_pair, race_pairs
from gridless_aoa_sparse._tolerances import (
    ENOUGH_SNAPSHOTS,
    FINE,
    LIGHT_LOAD,
    ROUGH,
    ROUGH_STEPS,
    SLIGHT_LOAD,
)

FAINT_RESIDUAL = 1e-4
"""A fit that leaves less than this share of the energy is probably near an exact one."""

CLEAR_FIT, MURKY_FIT = 0.02, 0.2
"""A wrong atom that is no grating lobe leaves more than the first share of the weakest source's
energy, and nearly always more than the second."""

SKETCH, UNFINISHED = 0.15, 0.4
"""While more than the second share of a residual has structure, strong sources are missing. A step
that gains less than the first share of it is then not needed to find them."""

SMALL_ARRAY = 16
"""Up to this size, the signal subspace costs less than adding the sources one by one."""

FIRST_PAIRS, QUIET_PAIRS = 3, 2
"""The exchanges begin with so many pairs, which is all that three sources have. A wrong fit that
leaves little, and no peak, has its fault in the two pairs that are most alike."""

LEAST_PATIENCE, MOST_WASTED, OVERHEAD = 4, 300_000, 64
"""A search gives up after so many exchanges that gain nothing, once all such exchanges have cost
this much: about a second. For each source, an exchange costs the outputs plus the overhead."""


def has_no_peak(problem: Problem, fit: Projection, left: RealArray | float) -> NDArray[np.bool_]:
    """Whether each frame's residual, of energy ``left``, has no beam that counts as a source."""
    peak = fit.beams.max(axis=-1).astype(float)
    ratio = problem.least_squares.threshold(len(fit) + 1, problem.false_alarm)
    return np.asarray(peak < ratio * (left - peak))


class Search:
    """Adds the atom that best matches the residual, refines all together, and drops the weak."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.squares, self.manifold = (
            problem,
            problem.least_squares,
            problem.manifold,
        )
        self.looks = self.squares.snapshots * self.manifold.bins
        self.capacity = self.manifold.capacity(self.squares.snapshots)
        self._wasted, self._tries = 0, itertools.count(1)

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self._problem.seed)

    def nothing(self) -> Projection:
        """Return the fit of no sources."""
        return self.squares.at(self.manifold.coordinates[:0])

    def is_exact(self, fit: Projection) -> bool:
        return fit.energy <= self.squares.rounding

    def _ratio(self, count: int) -> float:
        return self.squares.threshold(count, self._problem.false_alarm)

    def may_have_rivals(self, count: int) -> bool:
        """Whether so many atoms span enough of a narrow band's space to hold another."""
        return count > 1 and self.manifold.bins == 1 and self.squares.load(count) > LIGHT_LOAD

    def find(self, count: int) -> Projection:
        """Return the best fit of ``count`` sources."""
        if count > 1 and (fit := self.at_once(count)) is not None:
            return self.squares.refine(fit, FINE)
        fit = self.nothing()
        while len(fit) < count - 1 and not out_of_time(f"looking for source {len(fit) + 1}"):
            fit = self.sketch(self.extended(fit))
        while len(fit) < count - 1:  # with no time for a scan each, double the sources
            more = self._peaks(fit.beams, min(len(fit) or 1, count - 1 - len(fit)))
            fit = self.squares.refine(np.vstack([fit.points, *more]), ROUGH, ROUGH_STEPS)
        if len(fit) < count:
            fit = self.squares.refine(self.extended(fit), FINE, ROUGH_STEPS)
        return self.squares.refine(self.improve(fit), FINE)

    def at_once(self, count: int | None = None) -> Projection | None:
        """Start at the peaks of MUSIC, if each source has its own signal. Return a settled fit."""
        squares, manifold = self.squares, self.manifold
        cheap = manifold.outputs <= SMALL_ARRAY and manifold.bins == 1
        if not cheap or squares.snapshots < ENOUGH_SNAPSHOTS or count not in (None, squares.rank):
            return None
        if not 1 < (count := squares.rank) <= self.capacity:
            return None
        peaks = self._peaks(manifold.scan(squares.principal[0][:, :count]), count)
        if len(peaks) < count:
            return None
        fit = squares.refine(np.array(peaks), FINE, ROUGH_STEPS)
        return fit if self._is_settled(fit) else None

    def _peaks(self, power: RealArray, most: int) -> list[RealArray]:
        """Return the scan's highest points, a beamwidth apart, down to half of its height."""
        cells = (-power).argsort()
        cells = cells[: np.count_nonzero(power >= power[cells[0]] / 2)]
        points, peaks = self.manifold.grid().take(cells, axis=0), list[RealArray]()
        while len(points) and len(peaks) < most:
            peaks.append(points[0])
            points = points[self.manifold.separations(points, points[0]) > 1]
        return peaks

    def leaves_noise(self, fit: Projection) -> bool:
        """Whether the residual is known to be noise, not merely free of peaks."""
        given = self._problem.noise_variance
        testable = self.looks >= ENOUGH_SNAPSHOTS or bool(
            given and self.squares.within_noise(fit, given)
        )
        return testable and not self.squares.structure(fit)

    def add(self, fit: Projection, *, explore: bool = False) -> Projection:
        """Add the residual's highest beam or, to ``explore``, a high one at random."""
        return self.squares.refine(self.extended(fit, explore=explore), ROUGH, ROUGH_STEPS)

    def extended(self, fit: Projection, *, explore: bool = False) -> Projection:
        """Return what `add` starts from."""
        power = fit.beams
        if explore:
            power = power * self._random.random(len(power))
        return self.squares.at(
            np.concatenate([fit.points, self.manifold.grid()[None, power.argmax()]])
        )

    def sketch(self, start: Projection) -> Projection:
        """Refine, but only loosely while the residual shows that strong sources are to come."""
        squares, tolerance = self.squares, ROUGH
        if squares.snapshots >= ENOUGH_SNAPSHOTS:
            start = squares.refine(start, SKETCH * squares.freedom(len(start)), ROUGH_STEPS)
            structured = self.squares.structure(start)
            if structured > UNFINISHED:
                return start
            if not structured:
                tolerance = FINE  # probably the last source: its scan then serves the result too
        return squares.refine(start, tolerance, ROUGH_STEPS)

    def complete(self, fit: Projection, count: int, *, explore: bool = False) -> Projection:
        """Add sources until there are ``count``."""
        while len(fit) < count:
            fit = self.add(fit, explore=explore)
        return fit

    def without(self, fit: Projection, source: int) -> Projection:
        """Drop a source, and refine the others."""
        steps = 8 * ROUGH_STEPS if self.is_exact(fit) else ROUGH_STEPS
        return self.squares.refine(np.delete(fit.points, source, axis=0), ROUGH, steps)

    def improve(self, best: Projection) -> Projection:
        """Leave local minima: exchange atoms until the fit is settled, or stops getting better."""
        settled = self._is_settled(best)
        if not settled and (trial := self._from_subspace(best)) is not best:
            best, settled = trial, self._is_settled(trial)
        current, idle = best, 0
        work = len(best) * (self.manifold.outputs + OVERHEAD)
        while not settled and idle < self._patience(best):
            if idle >= LEAST_PATIENCE and self._wasted + idle * work > MOST_WASTED:
                break
            if out_of_time(f"improving a {len(best)}-source fit, try {next(self._tries)}"):
                break
            trial = self._exchange(current, idle)
            idle += 1
            if trial.energy < best.energy - ROUGH * self.squares.noise_variance(best):
                idle = 0 if trial.energy < best.energy - self.squares.noise_variance(best) else idle
                best, settled = trial, self._is_settled(trial)
            current = trial if trial.energy < 4 * best.energy else best
        self._wasted += idle * work
        return best

    def _exchange(self, fit: Projection, attempt: int) -> Projection:
        """Take turns: replace a pair, add some and drop the weakest, drop some and regrow."""
        count, turn = len(fit), attempt - FIRST_PAIRS
        if count > 1 and self.manifold.bins == 1 and (turn < 0 or turn % 3 == 2):
            return self._replace_pair(fit, attempt if turn < 0 else FIRST_PAIRS + turn // 3)
        if turn % 3 == 0 and count < self.capacity:
            extra = min(1 + abs(turn) // 3 % 3, self.capacity - count)
            fit = self.complete(fit, count + extra, explore=turn > 6)
            while len(fit) > count:
                fit = self.without(fit, int(fit.contributions.argmin()))
            return fit
        dropped = self._random.integers(1, min(count, 3 + attempt // 6) + 1)
        kept = fit.points[self._random.permutation(count)[dropped:]]
        return self.complete(self.squares.refine(kept, ROUGH, 3), count, explore=True)

    def _replace_pair(self, fit: Projection, rank: int) -> Projection:
        """Replace the pair of this rank, counted from the most alike, by the best other pair."""
        if len(fit) == 2 and rank == 1 and self.may_have_rivals(2):
            return race_pairs(self.squares)
        alike = np.abs(fit.gram).tolist()
        pairs = sorted(itertools.combinations(range(len(fit)), 2), key=lambda p: -alike[p[0]][p[1]])
        pair = list(pairs[rank % len(pairs)])
        rest = self.squares.at(np.delete(fit.points, pair, axis=0))
        others = best_pair(self.manifold, rest, fit.points[pair])
        return self.squares.refine(np.vstack([rest.points, others]), ROUGH, ROUGH_STEPS)

    def _from_subspace(self, fit: Projection) -> Projection:
        """Try the atoms in the data's principal subspace, which independent sources span."""
        squares, count = self.squares, len(fit)
        if self.looks < count or not self.may_have_rivals(count):
            return fit
        rivals = rival_fits(squares, fit, count, squares.principal[0][:, :count])
        least = min(rivals, key=lambda rival: rival.energy, default=fit)
        return least if least.energy < fit.energy - squares.noise_variance(fit) else fit

    def _patience(self, fit: Projection) -> int:
        """The fuller the array, the more local minima there are, and the less they show."""
        if len(fit) > 1 and self._is_plausible(fit):
            return QUIET_PAIRS
        faint = fit.energy < FAINT_RESIDUAL * self.squares.total
        crowding = min(self.squares.load(len(fit)), 1) ** 3 * (1000 if faint else 100)
        murky = self.manifold.bins == 1 and self.left_share(fit) > MURKY_FIT
        if self._is_mismatched(fit):
            murky, crowding = False, crowding / 10
        return math.ceil((24 if murky else LEAST_PATIENCE) + crowding) if len(fit) > 1 else 1

    def _is_plausible(self, fit: Projection) -> bool:
        """Whether the weakest source is significant, and only a quiet residual is left."""
        most = min(MURKY_FIT, 1 / self._ratio(len(fit)))
        return self.manifold.bins == 1 and self.left_share(fit) < most and self._is_quiet(fit)

    def _is_mismatched(self, fit: Projection) -> bool:
        """Whether each source has a signal of its own: the rest may be the model's error."""
        if self.looks < ENOUGH_SNAPSHOTS or self.manifold.bins > 1 or self.squares.rank < len(fit):
            return False
        return bool(self.squares.structure(fit))

    def left_share(self, fit: Projection) -> float:
        """Return the residual's energy over what the weakest source explains."""
        return fit.energy / (float(fit.contributions.min()) + 1e-300)

    def _is_settled(self, fit: Projection) -> bool:
        if len(fit) == 0 or self.is_exact(fit):
            return True
        if self._ratio(len(fit)) * self.left_share(fit) > 1:
            return False
        if self.leaves_noise(fit):
            return True
        sparse = self.squares.load(len(fit)) < SLIGHT_LOAD or len(fit) == 1
        return (sparse or self.left_share(fit) <= CLEAR_FIT) and self._is_quiet(fit)

    def _is_quiet(self, fit: Projection) -> bool:
        """Whether the array has room to spare, and the residual no significant peak."""
        roomy = self.squares.load(len(fit)) <= LIGHT_LOAD
        return roomy and bool(has_no_peak(self._problem, fit, fit.energy))
