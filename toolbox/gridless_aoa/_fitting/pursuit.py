"""The search on a Kronecker product: add several peaks at a time, refine all, and prune.

Such data have many samples for each source, so the highest beams are sources, and local minima are
rare. What costs time is a pass over the data, so each pass adds all the peaks that it can.
"""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._fitting.scattering import is_channel, scattering_of
from gridless_aoa._fitting.selection import most_counted
from gridless_aoa._responses.kronecker import split
from gridless_aoa._responses.manifold import Manifold, folded, no_points
from gridless_aoa._responses.product_scan import Levels, highest_points
from gridless_aoa._types import IntArray, RealArray

MOST_COUNTED = 256
"""Counting stops here. A step of the refinement costs the cube of the count."""

ROUGH, ROUGH_STEPS = 0.3, 25
"""Of a trial's refinement, as in `LeastSquares.refine`."""

HOPEFUL = 0.6
"""A peak with this share of what a source must explain is tried. Between the scan's points, or
beside another source, it explains more than the scan shows."""

BATCH_SHARE = 0.2
"""Peaks above this share of the highest are added together. The sidelobes of a uniform axis stay
under a quarter of that."""

LOOKAHEAD = 8
"""In a crowd the first sources do not stand out, so this many that fail are passed."""

MAIN_LOBE = 6.0
"""In squared beamwidths: a lower scan point this near to a peak belongs to it."""

UNRELATED = 0.05
"""Atoms with a lower squared correlation can be added, or dropped, at once."""

DISTINCT = 1.3
"""If other atoms raise the variance of an amplitude by more, they may move to replace its atom."""


def pursue(
    squares: LeastSquares, criterion: Criterion, count: int | None = None, most: int = MOST_COUNTED
) -> Projection:
    """Fit ``count`` sources on a manifold that has `factors`, or else those that are significant.

    Counting stops at ``most``.
    """
    search = _Pursuit(squares, criterion)
    most = min(most_counted(squares), most if count is None else 2 * count + 2)
    fit = search.grown(most)
    while len(fit) < most and (larger := search.larger(fit, most - len(fit))) is not None:
        fit = larger
    while count is not None and len(fit) > count:
        weakest = np.argsort(fit.contributions)[: len(fit) - count]
        fit = search.without(fit, _uncoupled(fit, weakest))
    while count is not None and len(fit) < count:
        fit = search.joined(fit, search.peaks(fit, 1, local=True, least=0))
    return fit


def highest_peaks(squares: LeastSquares, criterion: Criterion) -> Projection:
    """Fit the peaks of one scan, with no test of them."""
    search, nothing = _Pursuit(squares, criterion), squares.at(no_points(squares.manifold))
    return search.joined(nothing, search.peaks(nothing, search.room(nothing), local=False))


def description_length(squares: LeastSquares, criterion: Criterion, fit: Projection) -> float:
    """Return that of a channel's paths and what they leave, up to a constant.

    Enough paths can take up the diffuse part, and then all pass the criterion. This tells that they
    should not. On other products the criterion is enough, and more sources are better.
    """
    if len(fit) == 0:
        return math.inf
    if not is_channel(squares.manifold):
        return -len(fit)
    each = squares.threshold(1, criterion._false_alarm) * squares.freedom(1)
    # A path far above the noise is known more precisely, which takes longer to state.
    precision = float(np.log(np.maximum(criterion.scores(fit), 1)).sum())
    unknowns = squares.snapshots + squares.manifold.unknowns / 2
    return scattering_of(squares, fit).length() + len(fit) * each + unknowns * precision


def _levels(squares: LeastSquares, fit: Projection, false_alarm: float, *, local: bool) -> Levels:
    """Return what another source must explain: in white noise, or in the ``local`` noise."""
    if local and is_channel(squares.manifold):
        return scattering_of(squares, fit).levels(false_alarm)
    ratio = squares.threshold(len(fit) + 1, false_alarm)
    return Levels(ratio / (1 + ratio) * max(fit.energy, squares.rounding) + squares.unmodelled)


class _Pursuit:
    def __init__(self, squares: LeastSquares, criterion: Criterion) -> None:
        self._squares, self._criterion, self._manifold = squares, criterion, squares.manifold

    def room(self, fit: Projection) -> int:
        """Return how many sources may be added at once."""
        return min(len(fit) + LOOKAHEAD, 1 + most_counted(self._squares) // 16)

    def grown(self, most: int) -> Projection:
        """Add what stands out from white noise, until much of it fails. Then prune."""
        fits = [fit := self._squares.at(no_points(self._manifold))]
        while len(fit) < most:
            peaks = self.peaks(fit, min(self.room(fit), most - len(fit)), local=False)
            if len(peaks) == 0:
                break
            fit = self.joined(fit, peaks)
            # Keep the best so far, and the next, which may hold a true source among false ones.
            fits = [fit] if self._length(fit) < self._length(fits[0]) else [*fits, fit][:2]
            if len(fit) > LOOKAHEAD:
                passing = int((self._criterion.scores(fit) > 1).sum())
                if len(fit) > LOOKAHEAD + 2 * min(passing, len(fits[0]) + LOOKAHEAD):
                    break
        return min(map(self.pruned, fits), key=self._length)

    def larger(self, fit: Projection, most: int) -> Projection | None:
        """Return a better fit with more sources, from the peaks that stand out where they are."""
        peaks = self.peaks(fit, min(most, self.room(fit)), local=True)
        if is_channel(self._manifold) and scattering_of(self._squares, fit).is_diffuse:
            # A path that is not yet fitted raises the diffuse power at its own place.
            peaks = _distinct(self._manifold, np.vstack([peaks, self.peaks(fit, 2, local=False)]))
        if len(peaks) == 0:
            return None
        trial = self.pruned(self.joined(fit, peaks[:most]))
        return trial if self._length(trial) < self._length(fit) - 0.5 else None

    def _length(self, fit: Projection) -> float:
        return description_length(self._squares, self._criterion, fit)

    def peaks(
        self, fit: Projection, most: int, *, local: bool, least: float = HOPEFUL
    ) -> RealArray:
        """Return the residual's highest peaks, whose atoms are unlike one another."""
        squares, manifold = self._squares, self._manifold
        if least and fit.energy <= squares.rounding + squares.unmodelled:
            return no_points(manifold)
        levels = _levels(squares, fit, self._criterion._false_alarm, local=local)
        # With many snapshots, a source stands only a little above the mean of the beams.
        mean = 1 / (squares.threshold(len(fit) + 1, 0.5) * squares.freedom(len(fit) + 1))
        least *= 1 + (1 / HOPEFUL - 1) * min(mean * (squares.snapshots - 1), 1)
        tensor, share = folded(manifold, fit.residual), BATCH_SHARE if least else 1
        points = highest_points(manifold.factors, tensor, least, share, levels)[0]
        picked: list[RealArray] = []
        while len(points) and len(picked) < most:
            picked.append(points[0])
            points = points[manifold.separations(points, points[0]) > MAIN_LOBE]
        return _distinct(manifold, np.reshape(picked, (-1, manifold.space.size)))

    def joined(self, fit: Projection, points: RealArray) -> Projection:
        return self._squares.refine(np.vstack([fit.points, points]), ROUGH, ROUGH_STEPS)

    def without(self, fit: Projection, sources: list[int]) -> Projection:
        steps = ROUGH_STEPS * (8 if fit.energy <= self._squares.rounding else 1)
        return self._squares.refine(np.delete(fit.points, sources, axis=0), ROUGH, steps)

    def pruned(self, fit: Projection) -> Projection:
        """Drop the sources that fail, and those that a neighbour can replace."""
        while len(fit):
            scores = self._criterion.scores(fit)
            order = np.argsort(scores)
            if scores.min() <= 1:
                fit = self.without(fit, _uncoupled(fit, order[scores[order] <= 1]))
                continue
            inflation = np.abs(fit.inverse_gram.diagonal() * fit.gram.diagonal())
            close = (inflation > DISTINCT) & (fit._free_contributions < fit.contributions / scores)
            for source in _uncoupled(fit, order[close[order]]):
                smaller = self.without(fit, [source])
                gain = max(smaller.energy, self._squares.rounding) - fit.energy
                if gain * scores[source] <= fit.contributions[source]:
                    fit = smaller
                    break
            else:
                break
        return fit


def _distinct(manifold: Manifold, points: RealArray) -> RealArray:
    """Drop the points whose atoms are like earlier ones, as those of sidelobes are."""
    alike = np.ones((len(points), len(points)))
    for factor, own in split(manifold.factors, points):
        atoms = factor.atoms(own)
        atoms /= np.linalg.norm(atoms, axis=0) + 1e-150
        alike *= np.abs(atoms.conj().T @ atoms) ** 2
    return points[np.tril(alike, -1).sum(axis=1) < UNRELATED]


def _uncoupled(fit: Projection, sources: IntArray) -> list[int]:
    """Keep those that do not stand in for an earlier one."""
    scales = np.abs(fit.inverse_gram.diagonal())
    coupled = np.abs(fit.inverse_gram) ** 2 > UNRELATED * np.outer(scales, scales)
    kept: list[int] = []
    for source in sources.tolist():
        kept += [] if coupled[source, kept].any() else [source]
    return kept
