"""The models in the bank of filters, and the chances of a change from one to another.

A model is a kind of motion and a scale of the errors. Time is counted in frames.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gridless_aoa._types import IntArray, RealArray

RUNGS = np.append(0, 1e-4 * 4.2 ** np.arange(9))
"""Sizes of a random change in one frame, from none to 10°. A filter that is off by half a rung
loses little."""

_RUNG = np.array([0, 5, 6, 7, 8, *range(1, 10)])
DRIFTS = np.arange(len(_RUNG)) < 5
"""In the first motions the place changes at random: the source rests, sways or jitters. In the
others the velocity does: the source travels."""

AT_REST = 1e-5
SPEEDS = np.where(DRIFTS, AT_REST, np.maximum(3, RUNGS[_RUNG]))
"""In degrees a frame, rms: what each motion expects of a new source. Two frames overrule it."""

MOTION_PRIOR = np.where(_RUNG == 0, 0.3, 0.7 / (len(_RUNG) - 1))

SCALES, SCALE_PRIOR = np.array([1.0, 2.0, 4.0]) ** 2, np.array([0.6, 0.3, 0.1])
"""Factors on the stated variance. Reflections and a rough calibration make it too small."""

TAILS, TAIL_PRIOR = np.array([1.0, 4.0]) ** 2, np.array([0.95, 0.05])
"""Further factors for a single frame, which give the errors heavy tails."""

CHANGE = 0.01
"""The chance in a frame of a step to the next rung or scale."""

LEAP = 1e-4
"""The chance in a frame of each higher rung: a source may start or turn at once."""

CORNER = 0.01
"""Where two pieces of a path meet, the chance that their velocities have nothing in common."""


def _changes(rungs: IntArray, families: IntArray, leap: float) -> RealArray:
    """Return the chance of going from the row's model to the column's."""
    steps, kin = rungs - rungs[:, None], families == families[:, None]
    chances = np.where(kin & (abs(steps) == 1), CHANGE, leap * (steps >= 0))
    return chances + np.diag(1 - chances.sum(axis=1))


# Every motion is paired with every scale, and the motion runs fastest.
_ORDER = np.arange(len(SCALES))
CHANGES = np.kron(
    _changes(_ORDER, 0 * _ORDER, 0), _changes(_RUNG, 1 * (DRIFTS & (_RUNG > 0)), LEAP)
)
PRIOR = np.kron(SCALE_PRIOR, MOTION_PRIOR)
SCALE_OF, MOTION_OF = SCALES.repeat(len(_RUNG)), np.tile(np.arange(len(_RUNG)), len(SCALES))


@lru_cache(maxsize=64)
def coasting(frames: int, size: int) -> tuple[RealArray, RealArray]:
    """Return the transition of place and velocity, forward or back, and each model's noise."""
    travel = [[frames**2 / 3, frames / 2], [frames / 2, 1]]
    noise = abs(frames) * np.where(DRIFTS[:, None, None], [[1, 0], [0, 0]], travel)
    noise *= RUNGS[_RUNG, None, None] ** 2
    return np.kron([[1, frames], [0, 1]], np.eye(size)), np.kron(noise[MOTION_OF], np.eye(size))
