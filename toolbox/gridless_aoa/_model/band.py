"""Directions seen at several frequencies at once."""

from __future__ import annotations

import functools

import numpy as np

from gridless_aoa._model.beams import STORED_VALUES, Beams
from gridless_aoa._model.sky import Sky
from gridless_aoa._types import ComplexArray, RealArray

STORED_TABLES = 8
"""All bins together keep this many times what one narrowband scan may."""


class BandSky(Sky):
    """A `Sky` whose atoms have an axis of frequency bins before the outputs and the sources.

    ``coordinates`` are in wavelengths at the highest bin, and ``shares`` are the bins' frequencies
    over that one.
    """

    def __init__(
        self,
        coordinates: RealArray,
        shares: RealArray,
        facing: RealArray | None,
        gains: ComplexArray | None,
        coupling: ComplexArray | None,
    ) -> None:
        super().__init__(coordinates, facing, gains, coupling)
        self._shares, self._bands = shares, len(shares)

    def _phases(self, vectors: RealArray) -> RealArray:
        return self._shares[:, None, None] * super()._phases(vectors)[..., None, :, :]

    def _pool(self, values: RealArray, keep: int) -> RealArray:
        return values.sum(axis=-1 - keep)

    def scan(self, data: ComplexArray) -> RealArray:
        bins = np.moveaxis(self._uncombine(data), -3, 0)
        powers = (
            beams.power(part) * weight
            for (beams, weight), part in zip(self._scanners, bins, strict=True)
        )
        return functools.reduce(np.add, powers)

    @functools.cached_property
    def _scanners(self) -> list[tuple[Beams, RealArray | float]]:
        budget = STORED_TABLES * STORED_VALUES // self._bands
        each = [self._beams_at(float(share), budget) for share in self._shares]
        return [(beams, self._inverse_norms(beams)) for beams in each]
