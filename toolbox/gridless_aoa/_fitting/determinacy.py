"""Whether a fit that explains the data may still be one of many that do."""

from __future__ import annotations

from gridless_aoa._fitting.least_squares import LeastSquares, signal_ranks
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._notice import Notice
from gridless_aoa._types import BoolArray

HEAVY_LOAD = 0.5
"""Above this ratio of unknowns to data, a wrong fit can leave as little as noise does."""


def is_determinate(squares: LeastSquares, fit: Projection) -> BoolArray:
    """Mark the frames on which `determinacy_doubts` has nothing to say."""
    count, distinct = len(fit), ~fit.cancels
    if count < 2 or squares.load(count, rank=1) <= HEAVY_LOAD:
        return distinct
    return distinct & (signal_ranks(squares, fit) == count) & (squares.load(count, count) < 1)


def determinacy_doubts(squares: LeastSquares, fit: Projection) -> list[str]:
    """Warn of sources that are too many for the data, or that cancel one another."""
    count, exact = len(fit), fit.energy <= squares.rounding
    if count < 2:
        return []
    doubts: list[str] = []
    if squares.load(count, rank=1) > HEAVY_LOAD:
        rank = squares.signal_rank(fit)
        load = squares.load(count, rank=rank)
        coherent = rank < min(count, squares.snapshots * squares.manifold.bins)
        cause = " Their signals are too alike for more snapshots to help." if coherent else ""
        if load >= 1 and squares.manifold.bins == 1:
            doubts.append(
                Notice(
                    "too-many-sources",
                    f"{count} sources have as many unknowns as these data can fix, so quite "
                    f"different sets fit as well.{cause} Use more sensors.",
                )
            )
        elif load > HEAVY_LOAD and rank < count and not exact:
            doubts.append(
                Notice(
                    "crowded",
                    f"{count} sources are close to the most that these data can give, and the fit "
                    f"is not exact, so a quite different set may fit as well.{cause}",
                )
            )
    if not exact and fit.cancels:
        doubts.append(
            Notice(
                "cancelling",
                "The sources largely cancel one another, as false ones do that imitate an error in "
                "the model. Check the positions, the wavelength and facing.",
            )
        )
    return doubts
