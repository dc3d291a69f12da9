"""The Cramér-Rao bound for unknown amplitudes, and the error of a least-squares fit."""

from __future__ import annotations

import numpy as np

from gridless_aoa._fitting.least_squares import EXACT
from gridless_aoa._fitting.projection import Projection, project
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import ComplexArray, RealArray

SINGULAR = 1e-13
"""Added to the scaled information, so that what the data leave open gets a huge variance."""

COINCIDENT = 1e9
"""Where other atoms raise an amplitude's variance by this factor, rounding decides the bound."""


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
    scatter = fit._curvature
    if not noise_energy.any():
        return own_blocks(inverse(scatter), manifold.unknowns) / 2
    clean = fit._moments - noise_energy[..., None, None] * fit.inverse_gram
    flat = inverse(fit._curvature_for(clean))
    return own_blocks(flat @ scatter @ flat, manifold.unknowns) / 2


def local_noise(
    manifold: Manifold, fit: Projection, noise: RealArray, structured: RealArray
) -> RealArray:
    """In a residual with structure, what counts is the part that varies in step with a source.

    That part counts in a white residual too, as far as the response's stated error explains it.
    """
    local, stated = noise[..., None].repeat(len(fit), axis=-1), manifold.response.unmodelled
    if not structured.any() and stated < EXACT**2:
        return local
    left = max(manifold.outputs - len(fit), 1)
    in_step = manifold.pool(np.vecdot(fit._pulls.mT, fit._pulls.mT).real, 1)
    in_step /= left * (manifold.pool(fit._strengths, 1) + 1e-300)
    # Errors in the array model are also the same in every frequency bin.
    in_step *= 1 + structured[..., None] * (manifold.bins - 1)
    most = np.where(structured[..., None] > 0, np.inf, local + stated * fit.contributions / left)
    return in_step.clip(local, most)


def least_variances(
    manifold: Manifold, points: RealArray, signals: ComplexArray, noise_variance: float
) -> RealArray:
    """Return the bound's ``(K, axes)`` variances, for ``(K, snapshots)`` amplitudes."""
    geometry = project(manifold, np.zeros((manifold.outputs, 1), complex), points)
    information = geometry._curvature_for(signals @ signals.conj().T)
    steps = noise_variance / 2 * own_blocks(inverse(information), manifold.unknowns)
    variances = np.abs(manifold.space.errors(points, steps, linear=True).diagonal(0, 1, 2))
    inflation = np.abs(geometry.inverse_gram.diagonal() * geometry.gram.diagonal())
    variances[(inflation > COINCIDENT) | ~geometry.atoms.any(axis=0)] = np.inf
    return variances
