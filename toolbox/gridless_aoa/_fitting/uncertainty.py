"""The Cramér-Rao bound for unknown amplitudes, and the error of a least-squares fit."""

from __future__ import annotations

import numpy as np

from gridless_aoa._fitting.least_squares import Projection
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._types import RealArray

SINGULAR = 1e-13
"""Added to the scaled information, so that what the data leave open gets a huge variance."""


def inverse(information: RealArray) -> RealArray:
    """Invert an information matrix whose unknowns may be on very different scales."""
    scales = 1 / np.sqrt(np.abs(information.diagonal(0, -2, -1)) + 1e-150)
    outer = scales[..., None] * scales[..., None, :]
    identity = np.eye(information.shape[-1])
    scaled = np.where(identity > 0, 1 + SINGULAR, information * outer)
    return np.linalg.inv(scaled) * outer


def own_blocks(matrix: RealArray, unknowns: int) -> RealArray:
    """Return each source's ``(unknowns, unknowns)`` block from the diagonal."""
    count = matrix.shape[-1] // unknowns
    split = matrix.reshape(*matrix.shape[:-2], count, unknowns, count, unknowns)
    blocks = np.einsum("...kikj->...kij", split)
    return blocks * np.sign(blocks[..., :1, :1])  # rounding can flip a singular direction


def unit_covariance(manifold: Manifold, fit: Projection, noise_energy: RealArray) -> RealArray:
    """Return each point's covariance for unit noise variance, in the steps of ``move``.

    With many snapshots the fitted amplitudes carry noise, of ``noise_energy`` an output, which
    widens the gradient's scatter but adds nothing to the curvature.
    """
    scatter = manifold._pool(fit.curvature(), 2)
    if not noise_energy.any():
        return own_blocks(inverse(scatter), manifold.unknowns) / 2
    clean = fit.moments - noise_energy[..., None, None] * fit.inverse_gram
    flat = inverse(manifold._pool(fit.curvature(clean), 2))
    return own_blocks(flat @ scatter @ flat, manifold.unknowns) / 2
