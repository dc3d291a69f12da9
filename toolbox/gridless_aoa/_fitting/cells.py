"""Errors of a channel's arrays.

An array whose response is off by the share δ leaves δ of a path's energy in its cell: at its own
place on all other axes. More paths in that cell can imitate the error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridless_aoa._fitting.detection import peak_ratio
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._fitting.separable import SeparableProjection
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import IntArray, RealArray

SAME_CELL = 0.5
"""Paths whose atoms have a higher squared correlation on the other axes share their cell."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Each path's place on all axes but that of one array.

    There, ``left`` is the residual's energy, which has ``spare`` degrees of freedom. ``own`` is the
    energy of the ``count`` paths in the cell, and ``others`` leaves the path itself out.
    """

    factor: Manifold
    count: IntArray
    left: RealArray
    spare: RealArray
    own: RealArray
    others: RealArray

    def most_error(self, false_alarm: float) -> float:
        """Return the largest δ that could pass for a path, as far as any cell can tell."""
        spare = np.round(2 * self.spare) / 2
        told = (spare > 0) & (self.own > 0)
        ratios = [peak_ratio(self.factor, 1, each, false_alarm) for each in spare[told].tolist()]
        return float((ratios * self.left[told] / self.own[told]).min(initial=math.inf))


def cells_of(fit: Projection) -> list[Cells]:
    """Return the cells for each array of a channel."""
    assert isinstance(fit, SeparableProjection)
    found, factors = [], fit._manifold.factors
    sizes = np.sqrt(fit._strengths) + 1e-150
    for axis, factor in enumerate(factors):
        if not factor.physical:
            continue
        rest = np.prod([gram for other, gram in enumerate(fit._grams) if other != axis], axis=0)
        norms = np.sqrt(rest.diagonal().real) + 1e-150
        # Column k holds the amplitude that each path has in the cell of path k.
        shares = rest.T * fit._moments / (norms * sizes)
        near = np.abs(shares) ** 2 > SAME_CELL * ((norms * sizes) ** 2)[:, None]
        own, others = (
            np.vecdot(part.T, (fit._grams[axis] @ part).T).real
            for part in (shares * near, shares * (near & ~np.eye(len(fit), dtype=bool)))
        )
        left = np.vecdot(*[fit._marginals[axis]] * 2).real
        spare = factor.outputs - near.sum(axis=0) * (1 + factor.unknowns / 2)
        found.append(Cells(factor, near.sum(axis=0), left, spare, own, others))
    return found
