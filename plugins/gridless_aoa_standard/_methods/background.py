"""A diffuse background in a covariance: the Milky Way for a telescope, or a room's reverberation.

Wide emission correlates only sensors that lie close together. It shows as a residual that is far
larger on short baselines than on long ones.
"""

from __future__ import annotations

import numpy as np

from gridless_aoa.plugin import ComplexArray, Manifold, RealArray

GROUP = 24
"""Baselines of similar length whose residuals give one variance, to about a fifth."""

RAISED = 2.5
"""A group counts as raised at this multiple of the long baselines' variance, which chance does not
reach."""


def background_shares(
    manifold: Manifold, residual: ComplexArray, noise: RealArray
) -> RealArray | None:
    """Return the share of each entry of the residual that is background, or None if none is.

    It is the Wiener gain: one less the long baselines' variance over that of the entry's own.
    """
    rows, columns = np.triu_indices(manifold.outputs, 1)
    combined = manifold.outputs < len(manifold.coordinates)
    if combined or len(rows) < 4 * GROUP or not manifold.coordinates.any():
        return None
    lengths = np.linalg.norm(manifold.coordinates[rows] - manifold.coordinates[columns], axis=1)
    squares = np.abs(residual[rows, columns]) ** 2 / (noise[rows] * noise[columns])
    # Equal lengths stay in one group, so that the order of the sensors does not matter.
    lengths = (lengths / lengths.max()).round(6)
    edges = np.unique(np.sort(lengths)[:: max(GROUP, len(rows) // 64)])
    groups = np.searchsorted(edges, lengths, side="right") - 1
    variances = np.bincount(groups, squares) / np.bincount(groups)
    floor = squares[lengths >= np.median(lengths)].mean()
    raised = np.logical_and.accumulate(variances > RAISED * floor)
    if not raised.any():
        return None
    shares = np.zeros(residual.shape)
    shares[rows, columns] = np.where(raised, 1 - floor / variances, 0)[groups]
    return shares + shares.T
