"""Flat maps of the sphere, each about a centre of its own, so that no seam or pole is ever near.

A chart is three orthonormal rows: two axes, and the centre. A place on it is the arc from the
centre in degrees, along those axes (the azimuthal equidistant projection).
"""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._types import RealArray


def place_of(chart: RealArray, direction: RealArray) -> RealArray:
    """Return where a unit vector lies on the chart."""
    first, second, height = (chart @ direction).tolist()
    sine = math.hypot(first, second)
    arc = math.degrees(math.atan2(sine, height))
    return np.array([first / sine * arc, second / sine * arc] if sine else [arc, 0.0])


def moved(chart: RealArray, place: RealArray) -> RealArray:
    """Return the chart about this place, with its axes carried there along the great circle."""
    length = math.hypot(place[0], place[1])
    if length == 0:
        return chart
    heading, arc = place[:2] / length, math.radians(length)
    along = heading @ chart[:2]
    centre = math.cos(arc) * chart[2] + math.sin(arc) * along
    onward = math.cos(arc) * along - math.sin(arc) * chart[2]
    return np.vstack([chart[:2] + heading[:, None] * (onward - along), centre])


def seen_from(chart: RealArray, other: RealArray) -> tuple[RealArray, RealArray]:
    """Return the other chart's centre as a place on this one, and its axes as rows."""
    place = place_of(chart, other[2])
    return place, other[:2] @ moved(chart, place)[:2].T
