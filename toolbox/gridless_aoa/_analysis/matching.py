"""Scores estimates against the truth."""

from __future__ import annotations

import numpy as np

from gridless_aoa._spaces.angles import arc_between, shortest_offsets
from gridless_aoa._types import IntArray, RealArray


def match_directions(truth: RealArray, found: RealArray) -> tuple[IntArray, IntArray, RealArray]:
    """Pair ``(K, 3)`` directions by the best assignment.

    Return the paired rows of each, and the errors in degrees. The shorter list sets their number.
    """
    arcs = arc_between(truth[:, None], found[None])
    rows, columns = _assign(arcs)
    return rows, columns, arcs[rows, columns]


def match_frequencies(truth: RealArray, found: RealArray) -> tuple[IntArray, IntArray, RealArray]:
    """Pair ``(K, d)`` frequencies by the best assignment, with distances that wrap around.

    Return the paired rows of each, and the ``(pairs, d)`` absolute errors.
    """
    offsets = np.abs(shortest_offsets(truth[:, None] - found[None]))
    rows, columns = _assign(offsets.sum(axis=-1))
    return rows, columns, offsets[rows, columns]


def _assign(costs: RealArray) -> tuple[IntArray, IntArray]:
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(costs)
