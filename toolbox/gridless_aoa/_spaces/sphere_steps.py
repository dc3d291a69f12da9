"""Steps on a `Sphere`, as kernels.

The rows of ``axes`` are its basis, a frame whose pole is its side, and its facing or zeros. The
array tells directions apart along the first ``rank`` rows.
"""

from __future__ import annotations

import math

from gridless_aoa._compiled import Flags2, Reals2, Reals3, helper, kernel

FLAT = 0.01
"""An array thinner than this, in wavelengths and as a share of its size, has no depth to use."""

EDGE = 1e-7
"""A direction this near the edge of the search space lies on it."""

LEVEL, ACROSS, SIDE, FACING = 3, 4, 5, 6


@helper
def _along(points: Reals2, row: int, axes: Reals2, axis: int) -> float:
    first = points[row, 0] * axes[axis, 0] + points[row, 1] * axes[axis, 1]
    return first + points[row, 2] * axes[axis, 2]


@kernel
def write_tangents(axes: Reals2, rank: int, points: Reals2, tangents: Reals3) -> None:
    """The first tangent leads away from the side, toward the edge, and the second around it."""
    for row in range(len(points)):
        height = _along(points, row, axes, SIDE)
        if rank == 1:
            seen = _along(points, row, axes, 0)
            sign, rise = -1.0 if seen < 0 else 1.0, abs(seen) / (height if height > FLAT else FLAT)
            for i in range(3):
                tangents[row, 0, i] = sign * axes[0, i] - rise * axes[SIDE, i]
            continue
        level, across = _along(points, row, axes, LEVEL), _along(points, row, axes, ACROSS)
        radius = math.sqrt(level * level + across * across)
        cosine, sine = (level / radius, across / radius) if radius > 1e-150 else (1.0, 0.0)
        lever = 1.0 if rank == 3 else height if height > FLAT else FLAT
        out = height if rank == 3 else 1.0
        for i in range(3):
            outward = cosine * axes[LEVEL, i] + sine * axes[ACROSS, i]
            tangents[row, 0, i] = out * outward - radius / lever * axes[SIDE, i]
            tangents[row, 1, i] = cosine * axes[ACROSS, i] - sine * axes[LEVEL, i]


@kernel
def write_moved(
    axes: Reals2, rank: int, points: Reals2, steps: Reals2, tangents: Reals3, moved: Reals2
) -> None:
    """Take any steps, and go to the searched direction whose atom is nearest."""
    for row in range(len(points)):
        for i in range(3):
            moved[row, i] = points[row, i]
            for j in range(steps.shape[1]):
                moved[row, i] += steps[row, j] * tangents[row, j, i]
        if rank < 3:
            first = _along(moved, row, axes, 0)
            second = _along(moved, row, axes, 1) if rank == 2 else 0.0
            left = 1 - first * first - second * second
            height = math.sqrt(left) if left > 0 else 0.0
            for i in range(3):
                moved[row, i] = first * axes[0, i] + second * axes[1, i] + height * axes[SIDE, i]
        # The hair's breadth leaves a direction even where a vector points straight back.
        behind, square = _along(moved, row, axes, FACING) - 1e-14, 0.0
        for i in range(3):
            moved[row, i] -= (behind if behind < 0 else 0.0) * axes[FACING, i]
            square += moved[row, i] * moved[row, i]
        for i in range(3):
            moved[row, i] /= math.sqrt(square)


@kernel
def mark_held(axes: Reals2, edges: int, points: Reals2, steps: Reals2, held: Flags2) -> None:
    """Mark the first steps that push against the edge of the side or, with two, of the facing."""
    for row in range(len(points)):
        for axis in range(SIDE, SIDE + edges):
            if steps[row, 0] > 0 and _along(points, row, axes, axis) < EDGE:
                held[row, 0] = True
