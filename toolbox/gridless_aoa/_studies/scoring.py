"""What an estimate is held to: the truth as far as the array can tell it, and the bound."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._analysis.bounds import Bound, crb
from gridless_aoa._analysis.matching import match_directions
from gridless_aoa._analysis.scenes import Scene
from gridless_aoa._arrays.array import Array
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._arrays.where import Where
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.results import Estimate
from gridless_aoa._spaces.angles import arc_between
from gridless_aoa._types import IntArray, RealArray

SAME_PLACE = 1e-6
"""In degrees, or as a share of a distance. A scene's places differ from those asked by rounding."""


def pair_sources(
    array: Array, scene: Scene, found: Estimate, where: Where
) -> tuple[IntArray, IntArray, RealArray]:
    """Return the paired sources of the scene and of the estimate, and their degrees of arc.

    A flat array cannot tell a direction from its mirror image, nor a line from its cone. Limits may
    choose another of those than the scene did, so both are moved to the same one. If an angle is
    known, that one keeps the angle, as the bound does.
    """
    from scipy.optimize import linear_sum_assignment

    angles = {axis: getattr(where, axis) for axis in _known(scene, where) if axis != "distance"}
    space = manifold_of(array, Where(**angles) if len(angles) == 1 else Where()).space
    assert scene.directions is not None
    truth = space.nearest(scene.directions)
    directions = found.directions if where.limits is None else space.nearest(found.directions)
    if scene.distance is None or found.distance is None:
        return match_directions(truth, directions)
    # Sources may lie one behind another. The angles that the array subtends tell them apart.
    radius = np.linalg.norm(array.positions - array.positions.mean(axis=0), axis=1).max()
    depths = np.arctan2(radius, scene.distance)[:, None] - np.arctan2(radius, found.distance)
    arcs = arc_between(truth[:, None], directions[None])
    rows, columns = linear_sum_assignment(np.hypot(arcs, np.degrees(depths)))
    return rows, columns, arcs[rows, columns]


def bound_of(sensors: Array | IntArray, scene: Scene, where: Where) -> Bound | None:
    """Return the bound for a method that searches ``where``, if the scene has one."""
    if not scene.noise_variance:
        return None
    distance: RealArray | float | None = scene.distance
    if distance is None and where.distance and where.distance[0] < where.distance[1]:
        distance = math.inf  # plane waves, but the method does not know that
    try:
        return crb(
            sensors,
            azimuth=scene.azimuth,
            elevation=scene.elevation,
            distance=distance,
            frequencies=scene.frequencies,
            known=_known(scene, where),
            amplitudes=scene.amplitudes,
            noise_variance=scene.noise_variance,
        )
    except InputError:  # no sources, or as many as sensors
        return None


def _known(scene: Scene, where: Where) -> list[str]:
    """Return the axes that the method fixes at the value which every source has."""
    known = []
    for axis, ends in vars(where).items():
        values = getattr(scene, axis)
        if ends is None or ends[0] != ends[1] or values is None:
            continue
        misses = (
            values / ends[0] - 1 if axis == "distance" else (values - ends[0] + 180) % 360 - 180
        )
        if (np.abs(misses) < SAME_PLACE).all():
            known.append(axis)
    return known
