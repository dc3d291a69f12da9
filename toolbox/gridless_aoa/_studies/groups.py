"""Trials of one condition that are fitted together, as frames are.

A trial's group is fixed by its number alone, and is always fitted whole. So not even the rounding
depends on the workers, or on where a study was stopped.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridless_aoa._analysis.scenes import Scene
from gridless_aoa._arrays.array import Array
from gridless_aoa._arrays.manifolds import manifold_of, torus_for
from gridless_aoa._estimation.batch import BATCH_VALUES, run_frames
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._estimation.results import Estimate, FrequencyEstimate, Result
from gridless_aoa._studies.study import Study

MOST_TRIALS = 64
"""A larger group gains little, and delays a worker that needs only some of it."""


class Group(NamedTuple):
    """Each trial's scene, and its result unless it must run alone. ``seconds`` is for each."""

    numbers: range
    trials: dict[int, tuple[Scene, Result | None]]
    seconds: float


def in_order(study: Study, numbers: Sequence[int]) -> list[int]:
    """Bring the trials of each group together. The conditions still take turns."""
    return sorted(numbers, key=lambda number: _members(study, number).start)


def fitted_group(study: Study, number: int) -> Group:
    """Fit the group of this trial. If that fails, each trial will tell why when it runs alone."""
    numbers, started = _members(study, number), time.perf_counter()
    trials: dict[int, tuple[Scene, Result | None]] = {}
    if _size(study, number) > 1:
        with contextlib.suppress(Exception, SystemExit):
            scenes = [study.scene_of(each) for each in numbers]
            found = _together(study, number, scenes)
            trials = {each: (scenes[row], found.get(row)) for row, each in enumerate(numbers)}
    return Group(numbers, trials, (time.perf_counter() - started) / len(numbers))


def _size(study: Study, number: int) -> int:
    array, _, _, snapshots, method = study.condition_of(number)
    sensors = array.sensors
    values = snapshots * (sensors.outputs if isinstance(sensors, Array) else len(sensors))
    return max(min(BATCH_VALUES // values, MOST_TRIALS), 1) if method.fits_frames else 1


def _members(study: Study, number: int) -> range:
    size, step = _size(study, number), len(study.conditions)
    first = number - number // step % size * step
    return range(first, min(first + size * step, len(study)), step)


def _together(study: Study, number: int, scenes: list[Scene]) -> dict[int, Result]:
    array, *_, method = study.condition_of(number)
    if study.noise_given and len({scene.noise_variance for scene in scenes}) > 1:
        return {}
    options = checked_options(**study.options_of(number, scenes[0]))
    frames = np.stack([scene.data.reshape(len(scene.data), -1) for scene in scenes])
    if isinstance(array.sensors, Array):
        manifold = manifold_of(array.searched(method.where), method.where)
        return dict(run_frames(frames, manifold, options, Estimate))
    return dict(run_frames(frames, torus_for(array.sensors), options, FrequencyEstimate))
