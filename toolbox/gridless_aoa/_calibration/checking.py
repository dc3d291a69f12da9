"""Cross-validation: how well an array finds and explains references that it was not fitted to."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridless_aoa._arrays.array import Array
from gridless_aoa._arrays.manifolds import manifold_at
from gridless_aoa._arrays.where import ANYWHERE, Where
from gridless_aoa._calibration.corrections import Fit
from gridless_aoa._calibration.descent import misfits
from gridless_aoa._calibration.references import References, by_source, points_on, span_of
from gridless_aoa._errors import InputError
from gridless_aoa._fitting.peaks import climb_peaks
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._spaces.angles import arc_between, to_angles
from gridless_aoa._types import RealArray

FOLDS = 7
"""A prime, so that on a turntable's grid a fold is seldom a whole row of directions."""

STARTS = 3
"""A source is sought from so many of the scan's highest points, and from where it should be."""

SAME_ELEVATION = 0.01
"""In degrees. References at one elevation say nothing of others, so the check fixes it."""

STANDARD_ERRORS = 2.0
"""One array does better than another if the mean gain is so many of its standard errors."""

SAME_HEIGHT = 1e-6
"""A peak must be higher by this share to beat the true one. An exact alias is no error."""


@dataclass(frozen=True, eq=False)
class Scores:
    """For each reference: where it was ``found``, the error of that, and its vectors' misfit.

    ``errors`` are in degrees, and ``beams`` are the same in beamwidths.
    """

    found: RealArray
    errors: RealArray
    beams: RealArray
    misfits: RealArray

    @property
    def error(self) -> float:
        return float(np.median(self.errors))

    @property
    def residual(self) -> float:
        """The usual norm of what is unexplained, over that of the vector."""
        return float(np.sqrt(np.median(self.misfits)))


class Examiner:
    """Scores arrays on one set of references. ``elevation`` is theirs, if they all have one."""

    def __init__(self, references: References) -> None:
        self._references, array = references, references.array
        self._space = manifold_at(array, references.wavelengths, ANYWHERE).space
        self._where, self.elevation = Where(distance=span_of(references.distances)), None
        elevations = to_angles(references.directions)[1]
        level = float(elevations.mean())
        if np.ptp(elevations) < SAME_ELEVATION and references.distinct > 1:
            where = Where(elevation=(level, level), distance=self._where.distance)
            with suppress(InputError):  # an upright line measures nothing else
                manifold_at(array, references.wavelengths, where)
                self._where, self.elevation = where, level

    def score(self, array: Array, references: References | None = None) -> Scores:
        """Score one array, by default on all references."""
        references = references or self._references
        manifold = manifold_at(array, references.wavelengths, self._where)
        points = points_on(manifold, references.directions, references.distances)
        atoms = references.whitening * by_source(manifold.atoms(points))
        found = _strongest(manifold, references, points)[:, :3]
        # A mirror image, or another place on a line's cone, is the same answer.
        seen, truth = self._space.nearest(found), self._space.nearest(references.directions)
        return Scores(
            found,
            arc_between(seen, truth),
            np.sqrt(np.abs(self._space.separations(seen, truth))),
            references.mean(misfits(references.vectors, atoms)),
        )

    def cross_validate(self, fit: Callable[[References], Fit]) -> Scores:
        """Score each direction with an array that was fitted to the others."""
        references = self._references
        folds = np.unique(references.groups, return_inverse=True)[1] % FOLDS
        left_out = [folds == fold for fold in np.unique(folds)]
        parts = [self.score(fit(references[~rows]).array, references[rows]) for rows in left_out]
        order = np.argsort(np.concatenate([np.flatnonzero(rows) for rows in left_out]))
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Scores(*(np.concatenate(column)[order] for column in columns))


def _strongest(manifold: Manifold, references: References, points: RealArray) -> RealArray:
    """Return the peak of each reference's beam: the least-squares estimate of one source."""
    vectors = references.vectors / references.whitening
    vectors *= (np.sqrt(references.trust) / np.linalg.norm(vectors, axis=-1))[..., None]
    vectors /= np.linalg.norm(vectors, axis=(1, 2), keepdims=True)
    factors = (vectors if manifold.bins > 1 else vectors[:, 0])[..., None]
    scanned = [manifold.grid()[np.argsort(-manifold.scan(each))[:STARTS]] for each in factors]
    starts = np.concatenate([manifold.space.nearest(points)[:, None], scanned], axis=1)
    each = starts.shape[1]
    peaks, heights = climb_peaks(
        manifold, factors.repeat(each, axis=0), starts.reshape(-1, starts.shape[-1]), 1e-12
    )
    heights = heights.reshape(-1, each) * np.where(np.arange(each), 1, 1 + SAME_HEIGHT)
    return peaks.reshape(starts.shape)[np.arange(len(starts)), heights.argmax(axis=1)]
