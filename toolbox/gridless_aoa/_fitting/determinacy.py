"""Whether a fit that explains the data may still be one of many that do."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._fitting.least_squares import HEAVY_LOAD, LeastSquares, Projection
from gridless_aoa._model.data import ENDLESS

UNKNOWN_SCATTER = 2.0
"""With the snapshots unknown, noise is taken to stay under this multiple of its mean eigenvalue."""


def determinacy_doubts(squares: LeastSquares, fit: Projection) -> list[str]:
    """Warn of sources that are too many for the data, or that cancel one another."""
    count, exact = len(fit), squares.is_exact(fit)
    if count < 2:
        return []
    doubts = []
    if squares.load(count, rank=1) > HEAVY_LOAD:
        rank = signal_rank(squares, fit)
        load = squares.load(count, rank=rank)
        coherent = rank < min(count, squares.looks)
        cause = " Their signals are too alike for more snapshots to help." if coherent else ""
        if load >= 1 and squares.manifold._bands == 1:
            doubts.append(
                f"{count} sources have as many unknowns as these data can fix, so quite different "
                f"sets fit as well.{cause} Use more sensors."
            )
        elif load > HEAVY_LOAD and rank < count and not exact:
            doubts.append(
                f"{count} sources are close to the most that these data can give, and the fit "
                f"is not exact, so a quite different set may fit as well.{cause}"
            )
    if not exact and fit.cancels:
        doubts.append(
            "The sources largely cancel one another, as false ones do that imitate an error in "
            "the model. Check the positions, the wavelength and facing."
        )
    return doubts


def signal_rank(squares: LeastSquares, fit: Projection) -> int:
    """Return how many independent signals the sources carry. Coherent ones share one."""
    if squares.data.ndim > 2:
        return min(squares.looks, len(fit))
    edge = (math.sqrt(squares.manifold.outputs) + math.sqrt(squares.snapshots)) ** 2
    if squares.snapshots == ENDLESS:
        edge *= UNKNOWN_SCATTER
    least = max(edge * squares.noise_variance(fit), squares.rounding)
    return max(int(np.count_nonzero(squares.principal[1][: len(fit)] > least)), 1)
