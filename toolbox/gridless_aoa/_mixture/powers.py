"""Shares out the band's power among a mixture's sources."""

from __future__ import annotations

import numpy as np

from gridless_aoa._mixture.cells import Cells, squared
from gridless_aoa._mixture.model import NOISES, Mixture, class_densities, posteriors_of
from gridless_aoa._mixture.onsets import whitened
from gridless_aoa._types import IntArray, RealArray


def powers_of(cells: Cells, mixture: Mixture, sources: IntArray) -> tuple[RealArray, float]:
    """Return the sources' powers, and the share of the energy that they leave.

    Every cell counts here, and not only the onsets. It gives its beam to the source that owns it.
    """
    stride = cells.stride
    values = cells.values[..., ::stride]
    rows, hiss = whitened(cells, cells.components[..., ::stride])
    correlations = np.minimum(squared(rows @ mixture.geometry[0].astype(np.complex64)), 1)
    densities = class_densities(correlations, hiss, mixture.snr, cells.manifold.outputs)[0]
    posteriors = posteriors_of(densities, mixture.expectation[0].mean(axis=0))[0]
    atoms = cells.manifold.atoms(mixture.points[sources])
    norms = squared(atoms).sum(axis=1) + 1e-300
    units = (atoms / np.sqrt(norms)[:, None]).astype(np.complex64)
    beams = squared(values.mT @ units.conj())
    energies = (posteriors[..., NOISES + sources] * beams).sum(axis=1, dtype=float)
    total = float(cells.energies[:, ::stride].sum(dtype=float)) + 1e-300
    # In a bin where the sensors are nearly deaf to a source, noise must not pass for its power.
    powers = (energies / np.maximum(norms, 0.01 * norms.mean(axis=0))).sum(axis=0)
    return powers * (cells.energy / total), max(1 - float(energies.sum()) / total, 0)
