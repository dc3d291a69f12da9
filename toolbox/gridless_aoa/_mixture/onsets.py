"""The cells in which a sound begins. The direct sound arrives first, so it rules those."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridless_aoa._mixture.cells import MOST_CELLS, Cells, squared
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import ComplexArray, IntArray, RealArray

KEPT_SHARE, FEWEST_KEPT = 0.15, 4
"""Each bin keeps this share of its cells, but no fewer than four. A long recording keeps fewer."""

DECAY = 0.7
"""Reverberation keeps about this share of its power from one segment to the next."""

SPELL = 8
"""The sources' shares of the cells may change after so many segments, which is about a syllable."""

QUIET_SENSORS = 0.01
"""A rise is measured after whitening for sensors with this share of noise. That is the most
directive beam, which tells the direct sound best from the diffuse field."""

CLEAN_RISE = 1e3
"""A cell that rises by this factor holds no older sound that matters."""

SILENCE = 1e-6
"""A cell below this share of the mean power holds nothing but leakage and rounding."""


@dataclass(frozen=True, eq=False)
class Onsets:
    """Whitened cells of norm one, on the whitened ``manifold``.

    Attributes
    ----------
    rows
        ``(bins, kept, outputs)``, conjugated, so that ``rows @ atoms`` correlates them.
    weights
        ``(bins, kept)``: the logarithm of each cell's rise. They sum to the number of equal
        cells that would tell as much.
    spells
        ``(bins, kept)``: the number of the stretch of time that each is from.
    hiss
        ``(bins, kept)``: the log density of each as the sensors' own noise, over that as diffuse.
    """

    manifold: Manifold
    rows: ComplexArray
    weights: RealArray
    spells: IntArray
    hiss: RealArray

    @cached_property
    def by_spell(self) -> Any:
        """The sparse matrix that sums the cells of each spell, with their weights."""
        from scipy.sparse import csr_array

        places = self.spells.ravel(), np.arange(self.spells.size)
        return csr_array((self.weights.ravel(), places))


def onsets_of(cells: Cells) -> Onsets:
    """Keep the cells of each bin that rise most above what the segment before leaves behind."""
    field, (bins, _, segments) = cells.field, cells.values.shape
    gains = (1 / (field.powers + QUIET_SENSORS)).astype(np.float32)
    powers = (gains[:, None] @ squared(cells.components))[:, 0]
    usual = np.median(powers[:, :: cells.stride], axis=1)
    before = np.column_stack([usual, powers[:, :-1]])
    rises = powers / (DECAY * before + SILENCE * powers.mean() + 1e-30)
    kept = min(max(min(int(KEPT_SHARE * segments), MOST_CELLS // bins), FEWEST_KEPT), segments)
    times = np.argpartition(-rises, kept - 1, axis=1)[:, :kept]
    weights = (
        np.log(np.take_along_axis(rises, times, 1).clip(1, CLEAN_RISE)) * cells.usable[:, None]
    )
    weights *= weights.sum() / (np.vdot(weights, weights) + 1e-30)
    rows, hiss = whitened(cells, np.take_along_axis(cells.components, times[:, None], 2))
    spell = max(SPELL, round(SPELL * KEPT_SHARE * segments / kept))
    spells = times * max(round(segments / spell), 1) // segments
    return Onsets(field.manifold, rows, weights, spells, hiss)


def whitened(cells: Cells, components: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Return some of the cells' components as the ``rows`` and the ``hiss`` of `Onsets`."""
    levels = cells.field.levels.astype(np.float32)[:, None]
    rows = np.multiply(components.conj().mT, 1 / np.sqrt(levels), order="C")
    rows /= np.sqrt(np.vecdot(rows, rows).real)[..., None] + 1e-30
    spread = np.maximum((squared(rows) @ levels.mT)[..., 0], levels.min())
    return rows, np.log(levels).sum(axis=-1) - levels.shape[-1] * np.log(spread)
