"""A constant offset, as from a receiver's mixer or converter. It passes for a steady source."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._fitting.peaks import SCAN_SHARE
from gridless_aoa._fitting.projection import energy_of
from gridless_aoa._notice import Notice
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import ComplexArray

BY_CHANCE = 12.0
"""A mean must have twice the energy that varying samples give it, plus this many times what they
give along its own direction."""

ALIKE = 0.8
"""Two vectors with this squared correlation are alike."""

OFFSET = Notice(
    "offset",
    "The channels have a constant offset, as many receivers do. It can give a false source. Unless "
    "a source is at exactly the carrier, subtract each channel's mean.",
)


def offset_notices(
    manifold: Manifold, columns: ComplexArray, mean: ComplexArray, snapshots: int
) -> tuple[Notice, ...]:
    """Warn of a mean that is equal in all channels or is no wave, beside a signal that varies.

    ``columns`` is a factor of Y Yᴴ, and ``mean`` is that of Y's columns.
    """
    steady = snapshots * energy_of(mean)
    if not 0 < steady < math.inf:
        return ()
    unit = mean / np.linalg.norm(mean)
    if steady * snapshots < 2 * energy_of(columns) + BY_CHANCE * energy_of(columns.conj().T @ unit):
        return ()
    # Y Yᴴ less the mean's part has the factor C (I − b bᴴ)^½, where C b = √snapshots · mean.
    along = np.linalg.lstsq(columns, math.sqrt(snapshots) * mean)[0]
    shrink = 1 / (1 + math.sqrt(max(1 - energy_of(along), 0)))
    varying = columns - shrink * np.outer(columns @ along, along.conj())
    vectors, sizes, _ = np.linalg.svd(varying, full_matrices=False)
    edge = (1 + math.sqrt(manifold.outputs / snapshots)) ** 2
    noise = np.median(sizes[1:] ** 2) if len(sizes) > 1 else 0
    if sizes[0] ** 2 < max(2 * edge * noise, 1e-6 * steady):
        return ()
    if abs(np.vdot(vectors[:, 0], unit)) ** 2 > ALIKE:
        return ()  # a carrier with its own modulation
    equal = abs(unit.sum()) ** 2 / len(unit) > ALIKE
    # Steady sources have a mean that is one wave, or a few.
    return (OFFSET,) if equal or manifold.scan(unit[:, None]).max() < SCAN_SHARE * ALIKE else ()
