"""Which sighting belongs to which source: the likeliest assignment, and then the blends.

Two sources that the array cannot resolve give one sighting, near their centre of power. If either
took it for its own, it would be drawn off its path, and the two might part the wrong way round.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridless_aoa._spaces.angles import arc_between
from gridless_aoa._tracking.following import Followed
from gridless_aoa._tracking.motion import NEGLIGIBLE, Match, best_match
from gridless_aoa._tracking.sightings import Sighting
from gridless_aoa._types import RealArray

RESOLUTION = 20.0
"""In degrees: blends grow rare beyond this, which is a part of a small array's beam."""

WANDER = 0.2
"""How far a blend strays from the centre of power, as a share of the distance between the two."""


@dataclass(frozen=True)
class Assignment:
    """By source: the chances of its own sighting and then of others, or the one that it shares."""

    own: dict[Followed, list[tuple[float, Match]]]
    shared: dict[Followed, Sighting]


def assign(
    sources: Sequence[Followed],
    sightings: Sequence[Sighting],
    strays: float,
    may_blend: Sequence[Followed],
) -> Assignment:
    """Maximise the likelihood, where ``strays`` sightings a frame belong to no known source."""
    if not (sources and sightings):
        return Assignment({}, {})
    matches = [[best_match(each.belief, seen) for seen in sightings] for each in sources]
    gains = np.array([[_gain(s, m) for m in row] for s, row in zip(sources, matches, strict=True)])
    gains -= math.log(strays)
    shared: dict[Followed, Sighting] = {}
    while True:
        total, chosen = _best(gains)
        able = [row for row, each in enumerate(sources) if each in may_blend and each not in shared]
        blends = [
            (gain + _best(_without(gains, pair, column))[0], pair, column)
            for pair in itertools.combinations(able, 2)
            if not set(pair) <= set(chosen)
            for column, seen in enumerate(sightings)
            if seen not in shared.values()
            if (gain := _blend(sources[pair[0]], sources[pair[1]], seen) - math.log(strays)) > 0
        ]
        if not blends or max(blends)[0] <= total:
            break
        _, pair, column = max(blends)
        shared |= {sources[row]: sightings[column] for row in pair}
        gains = _without(gains, pair, column)
    own = {
        sources[row]: [(chance, matches[row][c]) for chance, c in _chances(gains, row, column)]
        for row, column in chosen.items()
    }
    return Assignment(own, shared)


def _gain(source: Followed, match: Match) -> float:
    """Return the log-likelihood ratio that the sighting is this source's, with its prior.

    One talker often starts as another stops. So a track leaves what fits it worse than a source
    from anywhere would. If that was its own sharp turn, the next frames show it: see `resumed`.
    """
    if source.number is not None and match.evidence < 0:
        return -math.inf
    return source.odds + match.evidence + source.level_evidence(match.sighting.level - source.level)


def _best(gains: RealArray) -> tuple[float, dict[int, int]]:
    """Return the greatest sum of log-likelihood ratios, and the column of each row that has one."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(np.maximum(gains, 0), maximize=True)
    chosen = {int(r): int(c) for r, c in zip(rows, columns, strict=True) if gains[r, c] > 0}
    return float(sum(gains[pair] for pair in chosen.items())), chosen


def _without(gains: RealArray, rows: Sequence[int], column: int | slice) -> RealArray:
    left = gains.copy()
    left[list(rows)] = left[:, column] = -np.inf
    return left


def _chances(gains: RealArray, row: int, own: int) -> list[tuple[float, int]]:
    """Weigh each sighting, and a miss, by the best assignment that gives it to this source.

    Near a crossing, the best assignment alone would always push the two sources apart.
    """
    likely = np.flatnonzero(gains[row] > math.log(NEGLIGIBLE)).tolist()
    columns: list[int] = [own, *(column for column in likely if column != own)]
    totals = [gains[row, c] + _best(_without(gains, [row], c))[0] for c in columns]
    totals.append(_best(_without(gains, [row], slice(0)))[0])
    chances = np.exp(totals - np.logaddexp.reduce(totals))
    return [(p, c) for p, c in zip(chances, columns, strict=False) if c == own or p > NEGLIGIBLE]


def _blend(first: Followed, second: Followed, sighting: Sighting) -> float:
    """Return the log-likelihood ratio that the sighting is a blend of the two, with its prior."""
    one, other = first.belief, second.belief
    arc = float(arc_between(one.chart[2], other.chart[2]))
    if arc > 3 * RESOLUTION:
        return -math.inf
    (here, _), (there, spread) = one.place, other.place_on(one.chart)
    level = float(np.logaddexp(first.level, second.level))
    share = math.exp(first.level - level)
    blur = (1 - share) ** 2 * spread + WANDER**2 * np.outer(there - here, there - here)
    match = Match(one, sighting, share, (1 - share) * there, blur)
    if match.evidence < 0:
        return -math.inf
    prior = first.odds + second.odds + math.log(0.5) - (arc / RESOLUTION) ** 2 / 2
    loudest = first if share > 0.5 else second
    return prior + match.evidence + loudest.level_evidence(sighting.level - level)
