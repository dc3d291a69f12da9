"""The best two atoms to add at once.

Where two sources' sidelobes add up, the highest beam is neither of them, and no exchange of single
atoms finds them. Small rings and cylinders have such sidelobes. Over a band they average out.
"""

from __future__ import annotations

import numpy as np

from gridless_aoa._fitting.least_squares import Projection
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._types import RealArray

CANDIDATES = 96
"""So many of the highest scan points are paired in every way."""

TWINS = 0.9
"""Atoms whose squared correlation is higher make no pair: they would imitate a derivative."""


def best_pair(manifold: Manifold, fit: Projection, avoided: RealArray) -> RealArray:
    """Return the two scan points that explain most of the residual, apart from ``avoided``."""
    power = manifold.scan(fit.residual)
    count = min(CANDIDATES, len(power))
    points = manifold.grid()[np.argpartition(power, -count)[-count:]]
    atoms = manifold.atoms(points)
    atoms -= fit.atoms @ np.linalg.solve(fit.gram, fit.atoms.conj().mT @ atoms)
    adjoint = atoms.conj().mT
    adjoint /= np.sqrt(np.vecdot(adjoint, adjoint).real)[..., None] + 1e-150
    overlaps = adjoint @ adjoint.conj().mT
    beams = adjoint @ fit.residual
    products = beams @ beams.conj().mT
    singles = products.diagonal(0, -2, -1).real
    explained = singles[..., None] + singles[..., None, :] - 2 * (overlaps * products.mT).real
    alike = overlaps.real**2 + overlaps.imag**2
    gains = np.where(alike < TWINS, explained / (1 - alike.clip(0, TWINS)), 0)
    first, second = manifold._separations(points[None], avoided[:, None]) < 1
    gains[np.outer(first, second) | np.outer(second, first)] = -1
    return points[list(np.unravel_index(gains.argmax(), gains.shape))]
