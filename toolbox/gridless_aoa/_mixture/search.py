"""Grows a mixture source by source. A scan gives each its start, and EM takes it off the grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridless_aoa._clock import out_of_time
from gridless_aoa._fitting.lobes import MOST_LOBES, RIPPLE, find_lobes
from gridless_aoa._fitting.separable import project
from gridless_aoa._mixture.counting import is_distinct
from gridless_aoa._mixture.model import NOISES, Mixture
from gridless_aoa._mixture.onsets import Onsets
from gridless_aoa._mixture.scan import Scan
from gridless_aoa._responses.manifold import no_points
from gridless_aoa._types import BoolArray, RealArray

SCAN_SNR = 16
"""The scan's κ, which suits its coarse grid. An array with more outputs takes their number."""

APART = 0.5
"""In squared beamwidths: a new source starts at least this far from the others."""

STEPS, LAST_STEPS = 2, 3
"""Of EM, after each new source and at the end. Each leaves about a quarter of the way to go."""

TEMPTING = 0.7
"""Another place for a source is tried if it has this share of the source's gain in the scan."""


@dataclass(frozen=True, eq=False)
class Rival:
    """Another ``point`` for a source, and how much log-likelihood each bin loses by it."""

    source: int
    point: RealArray
    losses: RealArray


class Search:
    """The search of one recording's onsets."""

    def __init__(self, onsets: Onsets) -> None:
        shares = np.full((onsets.by_spell.shape[0], NOISES), 1 / NOISES, np.float32)
        snr = float(max(SCAN_SNR, onsets.manifold.outputs))
        self._empty = Mixture(onsets, no_points(onsets.manifold), shares, snr)
        self._manifold, self._scan = onsets.manifold, Scan(self._empty)

    def grown(self, least: int, most: int, counted: Callable[[Mixture], BoolArray]) -> Mixture:
        """Add components until one is not ``counted``, and there are ``least``. Echoes stay in."""
        mixture, grid = self._empty, self._scan.grid
        tried, count, gained = mixture.points, 0, True
        while len(mixture) < least or (gained and count < most):
            near = self._manifold.separations(grid[:, None], np.vstack([tried, mixture.points]))
            start = grid[
                np.where((near < APART).any(axis=1), -1, self._scan.of_another(mixture)).argmax()
            ]
            trial, tried = mixture.with_source(start).improved(STEPS), np.vstack([tried, start])
            if is_distinct(trial) or (len(mixture) < least and len(tried) > 2 * least):
                mixture = trial
            before, count = count, int(counted(mixture).sum())
            gained = count > before and not out_of_time(f"looking for source {count + 1}")
        return mixture

    def settled(self, mixture: Mixture, sources: list[int]) -> tuple[Mixture, list[Rival]]:
        """Move each of these components to its best lobe. Return the other lobes too."""
        mixture, rivals = mixture.improved(LAST_STEPS), list[Rival]()
        alone = project(self._manifold, mixture.signals[sources], mixture.points[sources, None])
        lobes = find_lobes(self._manifold, alone, np.zeros(len(sources)))
        for number, source in enumerate(sources):
            fits = [mixture]
            for start in self._other_places(mixture, source, lobes.points[lobes.owners == number]):
                points = mixture.points.copy()
                points[source] = start
                fits.append(replace(mixture, points=points).improved(LAST_STEPS))
            if len(fits) > 1:
                fits[0] = mixture.improved(LAST_STEPS)  # so that all have had as many steps
                mixture, others = _best_of(fits, source)
                rivals += others
        return mixture, rivals

    def _other_places(self, mixture: Mixture, source: int, lobes: RealArray) -> Iterator[RealArray]:
        """Yield its grating lobes, and the places that its cells fit nearly as well."""
        gains, place = self._scan.in_place_of(mixture, source), mixture.points[source]
        high = np.flatnonzero(gains > TEMPTING * gains.max())
        places = np.vstack([lobes, self._scan.grid[high[np.argsort(-gains[high])]]])
        for _ in range(MOST_LOBES):
            places = places[self._manifold.separations(places, place) > RIPPLE]
            if len(places) == 0:
                return
            yield (place := places[0])


def _best_of(fits: list[Mixture], source: int) -> tuple[Mixture, list[Rival]]:
    """Return the likeliest fit, and the distinct places to which the others lead the source."""
    manifold, weights = fits[0].onsets.manifold, fits[0].onsets.weights
    logs = np.array([np.vecdot(weights, fit.expectation[2]) for fit in fits], float)
    places = np.array([fit.points[source] for fit in fits])
    # Of lobes that fit alike, the space says which to report.
    best, *order = np.argsort(-logs.sum(axis=1) - manifold.space.preference(places)).tolist()
    kept = [best]
    for other in order:
        if manifold.separations(places[kept], places[other]).min() > RIPPLE:
            kept.append(other)
    return fits[best], [Rival(source, places[k], logs[best] - logs[k]) for k in kept[1:]]
