"""Whether a corrected model of the array explains the data better than the user's does."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridless_aoa._fitting.criterion import Criterion, remainder_of
from gridless_aoa._fitting.detection import is_in_step
from gridless_aoa._fitting.least_squares import LeastSquares, signal_ranks
from gridless_aoa._fitting.projection import (
    Projection,
    energies_of,
    energy_of,
    principal_signals,
    strongest,
)
from gridless_aoa._fitting.rivals import CROWDED
from gridless_aoa._fitting.selection import ROUGH, ROUGH_STEPS, grown
from gridless_aoa._fitting.uncertainty import error_repeats
from gridless_aoa._fitting.wider import NEIGHBOURS
from gridless_aoa._lazy import cached
from gridless_aoa._notice import Notice
from gridless_aoa._types import BoolArray, ComplexArray

MOST_TRUE = 4
"""A flood of false sources is taken to hide at most so many true ones."""

HINT = 0.2
"""A correction that seems at first sight to remove this share of a misfit gets a fit of its own."""

POOR = 0.3
"""A fit that leaves this share of the energy may have nothing to do with the truth."""


@dataclass(frozen=True, eq=False)
class Correction:
    """Another model, and its fit.

    The model has ``unknowns`` more complex unknowns, and was the best of so many ``trials``. A
    ``harmless`` fault casts no doubt if it hardly moves the sources. ``kept`` selects the channels,
    if the model leaves some out.
    """

    squares: LeastSquares
    fit: Projection
    unknowns: float
    trials: int
    notice: Notice
    harmless: bool = False
    kept: ComplexArray | None = None


@dataclass(frozen=True, eq=False)
class Suspect:
    """A fit of the user's model. ``refit`` fits, and if need be counts, under any other."""

    squares: LeastSquares
    fit: Projection
    false_alarm: float
    refit: Callable[[LeastSquares], Projection]

    @cached
    def is_lost(self) -> bool:
        return bool(is_lost(self.squares, self.fit))

    @cached
    def simpler(self) -> list[Projection]:
        """Fits of the few strongest sources, if the others may be false, and the fit itself."""
        squares, fit = self.squares, self.fit
        close = squares.manifold.separations(fit.points[:, None], fit.points) < NEIGHBOURS
        if not (self.is_lost or close.sum() > len(fit) or squares.structure(fit)):
            return [fit]
        points = strongest(fit, len(fit))
        fits = [squares.at(points[:count]) for count in range(1, min(len(fit), MOST_TRUE + 1))]
        if self.is_lost and len(fit) != 1:
            fits[:1] = [grown(squares, squares.at(points[:0]))]
        return [*fits, fit] if len(fit) else fits

    def is_promising(self, correction: Correction) -> bool:
        """Whether a rough fit, with a few more sources if need be, earns a whole search."""
        wider, fit = correction.squares, correction.fit
        room = MOST_TRUE if self.fit.energy > POOR * self.squares.total else len(self.fit) - 1
        room = min(room + bool(self.squares.structure(self.fit)), MOST_TRUE)
        while not (self.is_enough(correction) and self.significance(correction) > 1):
            if len(fit) >= min(room, wider.manifold.capacity(wider.snapshots)):
                return False
            fit = grown(wider, fit)
            correction = dataclasses.replace(correction, fit=fit)
        return True

    def is_enough(self, correction: Correction) -> bool:
        """Whether any further sources of the user's model gain nothing over the correction."""
        squares, wider, count = self.squares, correction.squares, len(correction.fit)
        if count >= len(self.fit):
            return True
        allowed = Criterion(squares, self.false_alarm).needed(self.fit, count) + self.fit.energy
        left = remainder_of(wider, correction.fit).noise / (wider.manifold.outputs - count)
        return bool(left * (squares.manifold.outputs - count) <= allowed)

    def significance(self, correction: Correction) -> float:
        """Return the misfit that a correction removes, over what it must. One is significant.

        It must remove half, and more than chance would. An error in the response repeats in every
        snapshot and in many bins, so those count as one.
        """
        squares, wider, count = self.squares, correction.squares, len(correction.fit)
        spare = wider.manifold.outputs - count
        if count == 0 or spare < 2:
            return 0.0
        starts = correction.fit.points, *(f.points for f in self.simpler if len(f) == count)
        plain = min(
            (squares.refine(start, ROUGH, ROUGH_STEPS) for start in starts), key=lambda f: f.energy
        )
        rank = wider.signal_rank(correction.fit)
        before, after = in_step(plain, rank), in_step(correction.fit, rank)
        if 0 < len(self.fit) <= count:
            before = min(before, in_step(self.fit, rank))
        looks = wider.manifold.bins / float(np.max(error_repeats(wider.manifold, correction.fit)))
        taken = correction.unknowns - (squares.manifold.outputs - wider.manifold.outputs)
        freedom = spare * looks - count * wider.manifold.unknowns / (2 * rank) - taken
        if freedom < 0.5 or before <= squares.unmodelled + squares.rounding:
            return 0.0
        share = least_share(freedom, correction.unknowns, self.false_alarm / correction.trials)
        return share * before / max(after, squares.rounding)


def least_share(freedom: float, unknowns: float, chance: float) -> float:
    """Return the share of a misfit that a correction may leave: half, or less than chance would."""
    from scipy.special import betaincinv

    # Errors of phase alone have one real degree of freedom where noise has two.
    return min(float(betaincinv(freedom / 2, max(unknowns, 1) / 2, chance)), 0.5)


def is_sound(squares: LeastSquares, fit: Projection) -> BoolArray:
    """Mark the frames whose data could test the fit, and leave no room for a fault."""
    count, frames = len(fit), fit.points.shape[:-2]
    if fit.energy <= squares.rounding and not frames:
        return np.array(count < 2 or squares.load(count, squares.signal_rank(fit)) < 1)
    if squares.snapshots == 1 or count >= max(squares.manifold.outputs - 1, 2):
        return np.zeros(frames, bool)
    white = (squares.structure(fit) == 0) & ~is_in_step(fit, squares.snapshots)
    return np.asarray(white & ~is_coherent(squares, fit) if count > 1 and white.any() else white)


def is_lost(squares: LeastSquares, fit: Projection) -> BoolArray:
    """Mark the fits that are poor, or have so many sources for their signals that any would do."""
    poor = (energies_of(fit) > POOR * squares.total) | (len(fit) == 0)
    full = len(fit) > 1 and squares.load(len(fit), rank=1) > CROWDED and not poor.all()
    return np.asarray(poor | is_coherent(squares, fit) if full else poor)


def is_coherent(squares: LeastSquares, fit: Projection) -> BoolArray:
    """Whether the sources are more than their independent signals, in a band's bins together."""
    manifold = squares.manifold
    if manifold.bins == 1 or len(fit) > squares.snapshots:
        return np.asarray(len(fit) > np.minimum(signal_ranks(squares, fit), squares.snapshots))
    edge = (math.sqrt(manifold.outputs) + math.sqrt(squares.snapshots)) ** 2
    weakest = squares.principal[1][:, len(fit) - 1].mean()
    return np.asarray(weakest < edge * squares.noise_variance(fit))


def in_step(fit: Projection, rank: int) -> float:
    """Return the residual's energy in step with the fit's ``rank`` strongest signals."""
    return energy_of(fit.residual @ principal_signals(fit)[0][..., :rank])
