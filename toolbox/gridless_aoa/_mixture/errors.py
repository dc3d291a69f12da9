"""How far a mixture's sources may be off.

A room's echoes repeat in every onset, so the cells are far from independent. The errors are taken
from how much the parts of the band disagree, and from what all of them miss alike.
"""

from __future__ import annotations

import numpy as np

from gridless_aoa._fitting.lobes import ABOUT_AS_WELL
from gridless_aoa._fitting.uncertainty import inverse, with_folded_echoes
from gridless_aoa._mixture.cells import REDUNDANCY, Cells, squared
from gridless_aoa._mixture.model import NOISES, Mixture
from gridless_aoa._mixture.search import Rival
from gridless_aoa._types import ComplexArray, RealArray

PARTS = 8
"""The band is judged in so many parts. For speech, an echo 3 ms late ripples once in each."""

LEAN = 2.0
"""Echoes turn a source by about this multiple of the way to where the likelihood would put it."""

MOST_LOST = 0.8
"""The cells that follow a point take at most this share of the curvature."""

DISSENT = 2.0
"""A rival is ruled out if it loses, in all, more than this multiple of what it gains in places."""


def in_parts(values: ComplexArray | RealArray) -> RealArray:
    """Sum over the bins of each part of the band."""
    edges = np.linspace(0, len(values), min(PARTS, len(values)), endpoint=False).astype(int)
    return np.add.reduceat(values, edges)


def response_errors(cells: Cells, mixture: Mixture, points: RealArray) -> RealArray:
    """Return the share of each source's energy that the array's model misses, at these points.

    Only that counts which repeats in the next part of the band. Noise and echoes do not.
    """
    atoms, heard = cells.manifold.atoms(points), cells.field.unwhitened(mixture.responses)
    sizes = np.vecdot(atoms.mT, heard.mT)[:, None] / (squared(atoms).sum(1, keepdims=True) + 1e-300)
    weights = mixture.strengths[:, None] / (squared(atoms).mean(1, keepdims=True) + 1e-300)
    misses = (heard / (sizes + 1e-150) - atoms) * atoms.conj()
    strengths = np.abs(in_parts(mixture.strengths)) + 1e-300
    gains = in_parts(weights * misses) / np.sqrt(strengths)[:, None]
    repeated = (gains[1:] * gains[:-1].conj()).real.mean(axis=1)
    return np.maximum(repeated.sum(axis=0) / (strengths[1:] + strengths[:-1]).sum(axis=0) * 2, 0)


def covariances(cells: Cells, mixture: Mixture, errors: RealArray) -> RealArray:
    """Return each point's covariance, in the steps of ``move``, by the sandwich formula.

    The pull on a point is wrong by chance, by what the parts of the band disagree on, by the
    array's ``errors``, and by the lean toward echoes that is left.
    """
    slopes, curvature = mixture.geometry[1], mixture.curvatures.sum(axis=0)
    turns = mixture.onsets.rows @ slopes.reshape(*slopes.shape[:2], -1).astype(np.complex64)
    turns = turns.reshape(*mixture.beams.shape, slopes.shape[-1])
    pulls = (mixture.pulls[..., None] * turns).real
    nearness = 1 / (1 - mixture.snr / (1 + mixture.snr) * mixture.correlations)
    weights = mixture.correlations * nearness

    chance = REDUNDANCY * _summed_squares(pulls, pulls)
    parts, flat = in_parts(mixture.gradients), inverse(curvature)
    parts -= (in_parts(mixture.curvatures) @ flat @ parts.sum(axis=0)[..., None])[..., 0]
    disagreement = REDUNDANCY * _summed_squares(parts, parts)
    # With the likelihood's own weights, each point would move by so much.
    relative = weights * mixture.owned.sum(axis=1, keepdims=True)
    relative /= (weights * mixture.owned).sum(axis=1, keepdims=True) + 1e-30
    lean = LEAN * (pulls * relative[..., None]).sum(axis=(0, 1))
    echoed = disagreement + lean[:, None] * lean[..., None]
    miscalibration = REDUNDANCY * errors[:, None, None] * _sensitivities(cells, mixture)

    # A point that moves takes other cells with it, so the pull back is weaker than the curvature.
    doubts = (1 - mixture.expectation[1][..., NOISES:]) * weights / (mixture.owned + 1e-20)
    rate = 2 * slopes.shape[1] * mixture.snr / (1 + mixture.snr)
    lost = flat @ _summed_squares(pulls * (rate * doubts)[..., None], pulls)
    lost *= MOST_LOST / np.maximum(lost.trace(0, 1, 2), MOST_LOST)[:, None, None]
    spread = np.linalg.solve(np.eye(slopes.shape[-1]) - lost, flat)
    echoes = with_folded_echoes(cells.manifold.space, mixture.points, spread @ echoed @ spread.mT)
    return echoes + spread @ (chance + miscalibration) @ spread.mT


def is_plausible(rival: Rival) -> bool:
    """Whether it loses little, beside what it gains in other parts of the band."""
    parts = in_parts(rival.losses)
    return bool(parts.sum() < REDUNDANCY * ABOUT_AS_WELL - DISSENT * np.minimum(parts, 0).sum())


def _summed_squares(first: RealArray, second: RealArray) -> RealArray:
    """Sum the outer products of ``(..., K, unknowns)`` vectors, for each source."""
    first, second = (each.reshape(-1, *each.shape[-2:]).swapaxes(0, 1) for each in (first, second))
    return (first.mT @ second).astype(float)


def _sensitivities(cells: Cells, mixture: Mixture) -> RealArray:
    """Return the covariance of the pull, for errors of variance one in the sensors' gains."""
    atoms, whitener = cells.manifold.atoms(mixture.points), cells.field.whitener
    norms = np.linalg.norm(whitener @ atoms, axis=1) + 1e-150
    slopes = mixture.geometry[1]
    back = (whitener.mT @ slopes.conj().reshape(*slopes.shape[:2], -1)).reshape(slopes.shape)
    rates = np.einsum("bmki,bmk->kmi", back, atoms * (mixture.strengths / norms)[:, None])
    return (rates.conj().mT @ rates).real / 2
