"""The fewest atoms that explain the data."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gridless_aoa.plugin import Criterion, Fit, Method, Problem, RealArray, climb_peaks, pursue
from gridless_aoa_sparse._counting import count_sources
from gridless_aoa_sparse._search import Search
from gridless_aoa_sparse._tolerances import ENOUGH_SNAPSHOTS

CLEAR_LEAD = 0.85
"""A frame is left to the full search if a second peak reaches this share of what it must: of the
first peak, or of the threshold for a second source. The scan can miss a peak's top by as much."""

NEARLY_EXACT = 1e-10
"""A frame whose residual is below this share of its energy needs the full search's precision."""


class L0(Method):
    """Problem P.1, solved directly; with noise, the maximum-likelihood fit."""

    name = "l0"
    takes_bins = True

    def fit(self, problem: Problem) -> Fit:
        if problem.manifold.factors:
            squares = problem.least_squares
            criterion = Criterion(squares, problem.false_alarm, problem.noise_variance)
            return Fit(pursue(squares, criterion, problem.sources).points)
        if problem.sources is not None:
            return Fit(Search(problem).find(problem.sources).points)
        fit, warnings = count_sources(problem)
        return Fit(fit.points, warnings)

    def fit_frames(self, problem: Problem) -> tuple[RealArray, NDArray[np.bool_]] | None:
        """Settle the frames that clearly hold one source, by climbing their highest beams."""
        manifold, data, squares = problem.manifold, problem.data, problem.least_squares
        counting = problem.sources is None and squares.snapshots >= ENOUGH_SNAPSHOTS
        if problem.sources != 1 and not counting:
            return None
        starts = manifold.grid()[manifold.scan(data).argmax(axis=1)]
        tolerance = 1e-12 if squares.snapshots > 1 else 1e-15
        points, heights = climb_peaks(manifold, data, starts, tolerance)
        fit = squares.at(points[:, None])
        energy, next_peak = squares.total - heights, fit.beams.max(axis=-1)
        # With another source nearly as strong, the scan may have started on the wrong one.
        settled = (energy > NEARLY_EXACT * heights) & (next_peak < CLEAR_LEAD * heights)
        if counting:
            needed = squares.threshold(2, problem.false_alarm) * (energy - next_peak)
            mean = energy / (manifold.outputs - 1)
            settled &= next_peak - mean < CLEAR_LEAD * (needed - mean)
            settled &= squares.structure(fit) == 0
        return fit.points, settled
