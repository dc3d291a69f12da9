"""The angle convention, and conversions from it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._checks import finite_array
from gridless_aoa._errors import InputError
from gridless_aoa._types import RealArray

MEANINGS = {
    "azimuth": "from +x toward +y",
    "elevation": "above the xy-plane",
    "bearing": "clockwise from +y (north) toward +x (east)",
    "colatitude": "from +z",
}


def convention_line(around: str = "azimuth", above: str = "elevation") -> str:
    """Return the line that goes under a table of these two angles."""
    return f"angles toward the source: {around} {MEANINGS[around]}, {above} {MEANINGS[above]}"


def wrap(values: RealArray, period: float = 1.0) -> RealArray:
    """Reduce to [0, period). What rounding left a hair below zero becomes zero."""
    reduced = values % period
    return np.where(reduced > period * (1 - 1e-12), 0.0, reduced)


def shortest_offsets(offsets: RealArray) -> RealArray:
    """Reduce differences of frequencies to [-1/2, 1/2]."""
    return offsets - np.rint(offsets)


def arc_between(first: RealArray, second: RealArray) -> RealArray:
    """Return the angles between unit vectors in degrees, with broadcasting."""
    chord = np.linalg.norm(first - second, axis=-1)
    return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))


def to_directions(azimuth: ArrayLike, elevation: ArrayLike) -> RealArray:
    """Return ``(..., 3)`` unit vectors for angles in degrees."""
    around = finite_array(azimuth, "azimuths", real=True)
    above = finite_array(elevation, "elevations", real=True)
    if (np.abs(above) > 90).any():
        raise InputError("An elevation lies outside [-90, 90]. Give degrees above the xy-plane.")
    try:
        around, above = np.broadcast_arrays(around, above)
    except ValueError as error:
        raise InputError(
            f"There are {around.size} azimuths but {above.size} elevations. Give one of each "
            "for every source."
        ) from error
    return from_angles(around, above)


def from_angles(azimuth: RealArray, elevation: RealArray) -> RealArray:
    """Do as `to_directions`, for angles of one shape that need no check."""
    around, above = np.radians(azimuth), np.radians(elevation)
    level = np.cos(above)
    return np.stack([level * np.cos(around), level * np.sin(around), np.sin(above)], axis=-1)


def to_angles(directions: RealArray) -> tuple[RealArray, RealArray]:
    """Return azimuth and elevation in degrees."""
    x, y, z = directions[..., 0], directions[..., 1], directions[..., 2]
    return wrap(np.degrees(np.arctan2(y, x)), 360), np.degrees(np.arctan2(z, np.hypot(x, y)))


def bearing_of(azimuth: ArrayLike) -> RealArray:
    """Return the compass bearing: clockwise from +y, which is north, toward +x, which is east."""
    return wrap(90 - np.asarray(azimuth, float), 360)


def colatitude_of(elevation: ArrayLike) -> RealArray:
    """Return the angle from +z."""
    return 90 - np.asarray(elevation, float)


def spiral(count: int) -> RealArray:
    """Return unit vectors spread evenly, on a golden-angle spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    around = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(around), radius * np.sin(around), height], axis=1)


def local_frames(directions: RealArray) -> RealArray:
    """Return ``(..., 2, 3)``: the unit vectors of growing azimuth and of growing elevation."""
    x, y, z = directions[..., 0], directions[..., 1], directions[..., 2]
    azimuth = np.arctan2(y, x)
    cosine, sine = np.cos(azimuth), np.sin(azimuth)
    frames = np.zeros((*directions.shape[:-1], 2, 3))
    frames[..., 0, 0], frames[..., 0, 1] = -sine, cosine
    frames[..., 1, 0], frames[..., 1, 1], frames[..., 1, 2] = -z * cosine, -z * sine, np.hypot(x, y)
    return frames
