"""An estimate's sources as the filter takes them: each with independent errors on its own axes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gridless_aoa._estimation.results import Estimate, weak_of
from gridless_aoa._spaces.angles import from_angles, local_frames
from gridless_aoa._tracking.charts import seen_from
from gridless_aoa._types import BoolArray, RealArray

SPAN = math.degrees(math.sqrt(4 * math.pi))
"""The side of a square with the sphere's area. A stray source falls anywhere along it."""

VAGUE = SPAN**2 / math.tau
"""A Gaussian of this variance is as flat as that, and so says nothing."""

UNKNOWN = 1e6
"""The variance of a depth that could not be ranged: any distance at all."""

EXACT = 1e-10
"""The least variance. It keeps the filter's matrices invertible for noiseless data."""

FIXED = 1e-12
"""An axis whose variance is under this share of another's has only that one's rounding."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """One source in one frame.

    Its axes are those of the error ellipse and, in the near field, the depth: the logarithm of the
    distance, in degrees. A step in space then has the same length along every axis.

    Attributes
    ----------
    source
        Its index in the estimate.
    chart
        About its direction, along the ellipse's axes.
    depth
        One value in the near field, and otherwise none.
    fixed, measured
        The axes that the search held still, as on a line's cone; and those that say something.
    level
        The logarithm of its power.
    weak
        True if it does not stand out from the noise, as when too many sources were asked for.
    lobes
        Its grating lobes, as charts.
    held
        Its azimuth, elevation and distance, where these pass unfiltered, and otherwise None.
    """

    source: int
    chart: RealArray
    depth: RealArray
    variances: RealArray
    fixed: BoolArray
    measured: BoolArray
    level: float
    weak: bool
    doubtful: bool
    lobes: tuple[RealArray, ...]
    held: tuple[float | None, float | None, float | None]

    def on(self, chart: RealArray) -> tuple[RealArray, RealArray]:
        """Return its place on a chart, with the depth, and its axes there as rows."""
        axes = np.eye(len(self.variances))
        place, axes[:2, :2] = seen_from(chart, self.chart)
        return np.concatenate([place, self.depth]), axes

    def alternatives(self) -> list[Sighting]:
        """Return it, and the same at each grating lobe."""
        return [self, *(replace(self, chart=lobe) for lobe in self.lobes)]


def sightings_of(found: Estimate) -> list[Sighting]:
    """Return the sources that have a direction, and know something of it."""
    usable = np.flatnonzero(np.isfinite(found.directions).all(axis=1))
    return [seen for source in usable.tolist() if (seen := _sighting(found, source)).measured.any()]


def _sighting(found: Estimate, source: int) -> Sighting:
    covariance = np.asarray(found.error_covariance[source], float)
    variances, axes = _principal(covariance)
    angles = float(found.azimuth[source]), float(found.elevation[source])
    azimuth, elevation = (
        angle if variance == 0 < variances.max() else None
        for angle, variance in zip(angles, covariance.diagonal(), strict=True)
    )
    depth, distance = [], None
    if found.distance is not None and found.distance_std is not None:
        metres, std = float(found.distance[source]), float(found.distance_std[source])
        ranged = 0 < metres < math.inf and std < math.inf
        depth = [math.degrees(math.log(metres)) if ranged else 0.0]
        variance = min(math.degrees(std / metres) ** 2, UNKNOWN) if ranged else UNKNOWN
        variances = np.append(variances, variance)
        distance = None if 0 < variance < VAGUE else metres
    fixed = variances < FIXED * min(variances.max(), 1)
    variances = np.where(fixed, variances[~fixed].min(), variances).clip(min=EXACT)

    def chart(direction: RealArray) -> RealArray:
        return np.vstack([axes @ local_frames(direction), direction])

    lobes = [
        chart(from_angles(np.asarray(other.azimuth), np.asarray(other.elevation)))
        for other in found.ambiguities
        if other.source == source and other.kind == "grating lobe"
    ]
    return Sighting(
        source,
        chart(found.directions[source] / np.linalg.norm(found.directions[source])),
        np.array(depth),
        variances,
        fixed,
        ~fixed & (variances < VAGUE),
        math.log(power) if 0 < (power := found.powers[source]) < math.inf else 0.0,
        bool(weak_of(found)[source]),
        found.doubtful,
        tuple(lobes),
        (azimuth, elevation, distance),
    )


def _principal(covariance: RealArray) -> tuple[RealArray, RealArray]:
    """Return the variances along the error ellipse's axes, and those as rows."""
    if not np.isfinite(covariance).all():
        return np.fmin(np.abs(covariance.diagonal()), VAGUE), np.eye(2)
    variances, axes = np.linalg.eigh(covariance)
    # Beside a huge variance, rounding hides a small one, unless the axes are the angles' own.
    rounding = np.finfo(float).eps * abs(2 * axes[0, 0] * axes[1, 0] * variances[1])
    return np.minimum(np.abs(variances) + rounding, VAGUE), axes.T
