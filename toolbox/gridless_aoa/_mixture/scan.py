"""What a source at each point of a grid would add to a mixture's likelihood."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gridless_aoa._mixture.cells import REDUNDANCY, normalised, squared
from gridless_aoa._mixture.model import NOISES, Mixture, log_densities
from gridless_aoa._responses.manifold import tables_of
from gridless_aoa._types import ComplexArray, RealArray

TRIAL_SHARE = 0.5
"""A new source gets this share of the cells, in the spells where that is a gain. So large a share
favours a brief source over a lasting echo."""

KEPT_VALUES, BLOCK_VALUES = 2**25, 2**11
"""At most so many densities are kept. They are computed for so many outputs' atoms at once."""

HIGHEST_LOG = 40.0
"""Two densities multiply within single precision if their logarithms stay below this."""

BINS = slice(None, None, round(REDUNDANCY))
"""Neighbouring bins say much the same, so these are enough for a start."""


class Scan:
    """Keeps each cell's density for a source at each point of ``grid``, at the κ of ``empty``.

    If that is too many, the grid keeps the points where a first source would gain most.
    """

    def __init__(self, empty: Mixture) -> None:
        onsets, manifold = empty.onsets, empty.onsets.manifold
        thinned = {name: getattr(onsets, name)[BINS] for name in ("rows", "weights", "spells")}
        self._onsets, self._snr, self.grid = replace(onsets, **thinned), empty.snr, manifold.grid()
        tables, most = tables_of(manifold), KEPT_VALUES // self._onsets.weights.size
        if len(self.grid) > most:
            gains = self._gains(empty, map(self._densities_of, tables))
            self.grid = self.grid[np.argsort(-gains)[:most]]
            parts = np.array_split(self.grid, 1 + most * manifold.outputs // BLOCK_VALUES)
            tables = (normalised(manifold.atoms(part)).astype(np.complex64) for part in parts)
        self._densities = [self._densities_of(table) for table in tables]

    def of_another(self, mixture: Mixture) -> RealArray:
        """Return the gain from one more source."""
        return self._gains(mixture, self._densities)

    def in_place_of(self, mixture: Mixture, source: int) -> RealArray:
        """Return the gain from this source, were it at each point, over the mixture without it."""
        shares, posteriors, logs = mixture.at_snr(self._snr)
        share, weights = shares[self._onsets.spells, NOISES + source], self._onsets.weights.ravel()
        others = np.delete(posteriors[BINS], NOISES + source, axis=-1).sum(axis=-1)
        odds = _odds(share, np.log(others + 1e-30) + logs[BINS])
        gains = np.concatenate([weights @ _log_sums(1, odds, each) for each in self._densities])
        return gains + weights @ np.log(1 - share + 1e-30).ravel()

    def _gains(self, mixture: Mixture, blocks: Iterable[RealArray]) -> RealArray:
        odds = _odds(TRIAL_SHARE, mixture.at_snr(self._snr)[2][BINS])
        each = (self._onsets.by_spell @ _log_sums(1 - TRIAL_SHARE, odds, b) for b in blocks)
        return np.concatenate([np.maximum(gains, 0).sum(axis=0) for gains in each])

    def _densities_of(self, atoms: ComplexArray) -> RealArray:
        rows = self._onsets.rows
        logs = log_densities(squared(rows @ atoms[BINS]), self._snr, rows.shape[-1])
        return np.exp(np.minimum(logs, HIGHEST_LOG, out=logs), out=logs).reshape(
            -1, atoms.shape[-1]
        )


def _odds(share: RealArray | float, logs: RealArray) -> RealArray:
    return (share * np.exp(-np.maximum(logs, -HIGHEST_LOG))).astype(np.float32).reshape(-1, 1)


def _log_sums(rest: float, odds: RealArray, densities: RealArray) -> RealArray:
    sums = odds * densities
    sums += rest
    return np.log(sums, out=sums)
