"""The search in many frames at once: the same growth and criterion, without the exchanges.

A frame is settled only if it leaves so little that no exchange is likely to help.
"""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from gridless_aoa.plugin import Criterion, Problem, Projection, RealArray
from gridless_aoa_sparse._counting import LIKELY, most_counted
from gridless_aoa_sparse._pairs import energies_of, split_source, without
from gridless_aoa_sparse._search import CLEAR_FIT, MURKY_FIT, has_no_peak
from gridless_aoa_sparse._tolerances import (
    ENOUGH_SNAPSHOTS,
    FINE,
    HEAVY_LOAD,
    LIGHT_LOAD,
    ROUGH,
    ROUGH_STEPS,
    SLIGHT_LOAD,
)

Marks = NDArray[np.bool_]

MOST_SOURCES = 8
"""A frame with more is bound by arithmetic, and gains little from its neighbours."""

CLEAR_LEAD = 0.85
"""A scan can miss a peak's top. So a second peak must stay below this share of a lone source."""

WRONG_FIT = 1e-8
"""The chance that one wrong fit leaves under a share s of its weakest source is about sⁿ, with n
dimensions to spare. There are many wrong fits, so that must be this small."""

NEARLY_EXACT = 1e-10
"""A frame whose residual is below this share of its energy needs the full search's precision."""


def fit_frames(problem: Problem) -> tuple[RealArray, Marks] | None:
    """Return each frame's points, followed by rows of NaN, and mark the frames that are settled."""
    counting = problem.sources is None
    if not counting and not 0 < (problem.sources or 0) <= MOST_SOURCES:
        return None
    points = _counted(problem) if counting else _grown(problem)
    settled = np.zeros(len(points), bool)
    for count in range(points.shape[1], -1, -1):
        rows = np.flatnonzero(np.isfinite(points[..., 0]).sum(axis=1) == count)
        if len(rows) == 0:
            continue
        part = _some(problem, rows)
        fit = part.least_squares.refine(points[rows, :count], FINE)
        points[rows, :count], settled[rows] = fit.points, _is_settled(part, fit)
        if counting and count > 1:
            needless, fewer = _pruned(part, fit)
            points[rows[needless], : count - 1] = fewer[needless]
            points[rows[needless], count - 1] = np.nan
    return points, settled & (not counting or np.isnan(points[:, -1, 0]))


def _some(problem: Problem, rows: NDArray[np.intp]) -> Problem:
    if len(rows) == len(problem.data):
        return problem
    return dataclasses.replace(problem, data=problem.data[rows])


def _nothing(problem: Problem) -> Projection:
    size = problem.manifold.grid().shape[1]
    return problem.least_squares.at(np.empty((len(problem.data), 0, size)))


def _extended(problem: Problem, fit: Projection) -> RealArray:
    highest = problem.manifold.grid()[fit.beams.argmax(axis=-1)]
    return np.concatenate([fit.points, highest[:, None]], axis=1)


def _grown(problem: Problem) -> RealArray:
    fit = _nothing(problem)
    for tolerance in [ROUGH] * ((problem.sources or 0) - 1) + [FINE]:
        fit = problem.least_squares.refine(_extended(problem, fit), tolerance, ROUGH_STEPS)
    return fit.points.copy()


def _counted(problem: Problem) -> RealArray:
    """Add one source at a time, and keep each frame's last fit that beats all smaller ones."""
    most, fit = min(most_counted(problem), MOST_SOURCES + 1), _nothing(problem)
    frames, total = len(problem.data), problem.least_squares.total
    found = np.full((frames, most, fit.points.shape[-1]), np.nan)
    counts, best, shortfalls = np.zeros(frames, int), np.full(frames, total), np.zeros(frames)
    rows, part, going = np.arange(frames), problem, np.ones(frames, bool)
    while len(fit) < most:
        starts, promising = _next(part, fit)
        if not (going := going & promising).any():
            break
        rows, before = rows[going], energies_of(fit)[going]
        part = _some(problem, rows)
        fit = part.least_squares.refine(starts[going], ROUGH, ROUGH_STEPS)
        strict, lenient = _criteria(part)
        after, needed = energies_of(fit), np.zeros(len(rows))
        for fewer in set(counts[rows].tolist()):
            needed = np.where(counts[rows] == fewer, strict.needed(fit, fewer), needed)
        wins = best[rows] - after > needed
        found[rows[wins], : len(fit)] = fit.points[wins]
        counts[rows[wins]], best[rows[wins]] = len(fit), after[wins]
        likely = np.minimum((before - after) / lenient.needed(fit, len(fit) - 1), 2)
        shortfalls[rows] = ~wins * np.maximum(shortfalls[rows] + 1 - likely, 0)
        going = (shortfalls[rows] <= 1 + 2 * best[rows] / total) & (after > NEARLY_EXACT * total)
        going &= wins | ~_leaves_noise(part, fit)
    return found


def _next(problem: Problem, fit: Projection) -> tuple[RealArray, Marks]:
    """Add a source. Where only noise is left, split one if that gains more, and mark if it may."""
    starts, white = _extended(problem, fit), _leaves_noise(problem, fit)
    if len(fit) == 0 or not white.any():
        return starts, np.ones(len(starts), bool)
    start = problem.least_squares.at(starts)
    halves, by_split = split_source(problem.manifold, fit)
    by_peak = energies_of(fit) - energies_of(start)
    likely = np.maximum(by_split, by_peak) >= _criteria(problem)[1].needed(start, len(fit))
    return np.where((white & (by_split > by_peak))[:, None, None], halves, starts), likely | ~white


def _criteria(problem: Problem) -> tuple[Criterion, Criterion]:
    squares, chance = problem.least_squares, problem.false_alarm
    return Criterion(squares, chance), Criterion(squares, max(LIKELY, chance))


def _leaves_noise(problem: Problem, fit: Projection) -> Marks:
    squares = problem.least_squares
    if squares.snapshots < ENOUGH_SNAPSHOTS:
        return np.zeros(len(fit.points), bool)
    return np.asarray(squares.structure(fit) == 0)


def _pruned(problem: Problem, fit: Projection) -> tuple[Marks, RealArray]:
    """Mark the frames that can do without a source, and return the best fit without one."""
    squares, criterion = problem.least_squares, _criteria(problem)[0]
    weakest = criterion.scores(fit).argsort(axis=1).T
    # On a full array, the others may stand in for a strong source too.
    tried = weakest if len(fit) > 2 and squares.load(len(fit)) > LIGHT_LOAD else weakest[:1]
    fits = [squares.refine(without(fit.points, each), ROUGH, ROUGH_STEPS) for each in tried]
    best = np.argmin([energies_of(each) for each in fits], axis=0)
    smaller = squares.at(np.array([each.points for each in fits])[best, np.arange(len(best))])
    return criterion.score(fit, smaller) <= 1, smaller.points


def _trusted_share(problem: Problem, fit: Projection) -> RealArray:
    """Return the share of its weakest source that no wrong fit is likely to stay under."""
    gains = np.vecdot(fit.atoms, fit.atoms).real
    hearing = gains.sum(axis=1) ** 2 / (np.vecdot(gains, gains) + 1e-300)  # the sensors that count
    spare = np.maximum(hearing - len(fit) * (1 + problem.manifold.unknowns / 2), 1)
    return np.minimum(WRONG_FIT ** (1 / spare), MURKY_FIT)


def _is_settled(problem: Problem, fit: Projection) -> Marks:
    squares, count, energies = problem.least_squares, len(fit), energies_of(fit)
    clear = _leaves_noise(problem, fit)
    if count == 0:
        return clear
    # Beside clear sources, the scan of their residual has tried every place for one faint source.
    weakest, second = np.sort(fit.contributions)[:, [0, min(count - 1, 1)]].T
    if squares.snapshots < ENOUGH_SNAPSHOTS and squares.load(count) <= HEAVY_LOAD:
        share = MURKY_FIT if problem.sources == 1 else _trusted_share(problem, fit)
        clear = energies < np.maximum(share * weakest, np.minimum(share, CLEAR_FIT) * second)
        clear &= squares.structure(fit) == 0
    if squares.load(count) < SLIGHT_LOAD:  # where a wrong fit leaves a significant peak
        clear |= has_no_peak(problem, fit, energies)
    if count == 1:  # with another peak nearly as high, the scan may have started on the wrong one
        clear = (clear | (problem.sources == 1)) & (fit.beams.max(axis=1) < CLEAR_LEAD * weakest)
    return clear & (energies > NEARLY_EXACT * squares.total)
