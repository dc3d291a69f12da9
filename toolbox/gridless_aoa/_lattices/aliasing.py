"""Whether an array confuses two directions.

Directions u and v have one steering vector, up to a phase, when g = u - v makes a whole number of
cycles between any two sensors. Any g with |g| < 2 is such a difference. The part of g that is
normal to the array changes nothing: that is a plane's mirror image and a line's cone.
"""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._lattices.basis import shortening
from gridless_aoa._lattices.lattice import Lattice, outward_order
from gridless_aoa._types import RealArray

SPACING_SLACK = 0.002
"""Relative excess over half a wavelength that comes of rounding, as in 3e8 m/s for light."""

PLANE_ERROR = 0.01
"""In wavelengths: how far rounding may move a sensor off the planes on which the array lies."""

MAX_CANDIDATES = 2**17
"""Enough for every g while neighbours are within 12 wavelengths. Past that, the shortest ones."""

MAX_WORKING_VALUES = 2**22
"""Candidates times sensors held at once. The candidates that fit best are kept."""


def is_aliased(positions: RealArray, lattice: Lattice | None) -> bool:
    """Say whether ``(N, 3)`` positions in wavelengths, on ``lattice`` if any, have a grating lobe.

    At exactly half a wavelength only the two opposite endfire directions coincide. That does not
    count.
    """
    if lattice is None:
        shifts, errors = _periodic_shifts(positions)
    else:
        reciprocal = np.linalg.pinv(lattice.basis).T
        shifts, errors = shortening(reciprocal) @ reciprocal, np.array([lattice.error])
    lengths = np.linalg.norm(shifts, axis=1)
    extents = np.ptp(positions @ shifts.T, axis=0) / lengths
    return bool((lengths * (1 + SPACING_SLACK + 2 * errors / extents) < 2).any())


def _periodic_shifts(positions: RealArray) -> tuple[RealArray, RealArray]:
    """Return each g for which the sensors lie on planes 1 / |g| apart, and the largest misses."""
    centred = positions - positions.mean(axis=0)
    frame = np.linalg.svd(centred, full_matrices=False)[2]
    frame = frame[np.abs(centred @ frame.T).max(axis=0) > PLANE_ERROR]
    if not len(frame):
        return np.empty((0, 3)), np.empty(0)
    points = centred[outward_order(positions)] @ frame.T
    points = points - points[0]
    baselines = _short_baselines(points)
    shifts = _whole_cycles(baselines) @ np.linalg.inv(baselines).T

    # Test outward, and refit, so that the baselines' rounding errors do not grow with distance.
    reaches = np.linalg.norm(points @ np.linalg.inv(baselines), axis=1)
    order = reaches.argsort(kind="stable")
    points, count = points[order], int((reaches <= 1 + PLANE_ERROR).sum())
    errors = np.zeros(len(shifts))
    while len(shifts):
        count = min(len(points), count + math.ceil(count / 2))
        shifts = shifts[errors.argsort(kind="stable")[: MAX_WORKING_VALUES // count]]
        cycles = np.rint(points[:count] @ shifts.T)
        cycles -= cycles.mean(axis=0)
        spread = points[:count] - points[:count].mean(axis=0)
        shifts = (np.linalg.pinv(spread) @ cycles).T
        misses = np.abs(spread @ shifts.T - cycles).max(axis=0)
        lengths = np.linalg.norm(shifts, axis=1)
        kept = misses < PLANE_ERROR * lengths
        shifts, errors = shifts[kept], misses[kept] / lengths[kept]
        if count == len(points):
            break
    return shifts @ frame, errors


def _short_baselines(points: RealArray) -> RealArray:
    """Return as many points as dimensions, near the origin and far from each other's span."""
    costs = 1 + (points**2).sum(axis=1)
    remainders, chosen = points, []
    for _ in range(points.shape[1]):
        heights = np.linalg.norm(remainders, axis=1)
        chosen.append(int((heights / costs).argmax()))
        direction = remainders[chosen[-1]] / heights[chosen[-1]]
        remainders = remainders - np.outer(remainders @ direction, direction)
    return points[chosen]


def _whole_cycles(baselines: RealArray) -> RealArray:
    """Return the counts of cycles that a g with |g| < 2 can make along them, up to sign."""
    most = (2 * (np.linalg.norm(baselines, axis=1) + PLANE_ERROR)).astype(int)
    while math.prod((2 * most + 1).tolist()) > MAX_CANDIDATES:
        most[most.argmax()] //= 2
    cycles = np.indices(2 * most + 1).reshape(len(most), -1).T - most
    return cycles[len(cycles) // 2 + 1 :].astype(float)
