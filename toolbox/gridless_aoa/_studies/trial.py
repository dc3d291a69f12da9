"""One trial: a scene, an estimate and its score."""

from __future__ import annotations

import functools
import math
import pickle
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from gridless_aoa._analysis.matching import match_frequencies
from gridless_aoa._analysis.scenes import Scene
from gridless_aoa._arrays.array import Array
from gridless_aoa._errors import InputError, PluginError
from gridless_aoa._estimation.estimate import estimate, estimate_frequencies
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._studies.groups import Group, fitted_group
from gridless_aoa._studies.scoring import bound_of, pair_sources
from gridless_aoa._studies.study import Study
from gridless_aoa._threads import blas_threads
from gridless_aoa._types import RealArray
from gridless_aoa._version import __version__


class Outcome(NamedTuple):
    """What a trial gave. All but ``seconds`` is the same wherever it ran."""

    found: int | None = None
    error: float | None = None
    mean_error: float | None = None
    worst_error: float | None = None
    crb: float | None = None
    std: float | None = None
    residual: float | None = None
    uniqueness: str | None = None
    warnings: int | None = None
    failure: str | None = None
    seconds: float = 0.0
    distance_error: float | None = None
    distance_crb: float | None = None
    distance_std: float | None = None


DISTANCE_FIELDS = ("distance_error", "distance_crb", "distance_std")
"""Only a study with a distance has these."""

Batch = list[tuple[int, Outcome]]
"""Outcomes, each with its trial's number."""


def pack(study: Study) -> bytes:
    """Pickle a study for workers, with any plugin class that the caller's script defines."""
    try:
        return cloudpickle.dumps((__version__, study))
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to workers: {error}. Give plugins by name, or use one "
            "worker."
        ) from error


def run_packed(packed: bytes, numbers: Sequence[int]) -> Batch:
    """Run trials of a pickled study. A worker keeps it, and so what its arrays have cached."""
    trials = _unpacked(packed)
    return [(number, trials.run(number)) for number in numbers]


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Trials:
    """Raise if this worker would give other rows than the process that sent the study."""
    release, study = pickle.loads(packed)
    if release != __version__:
        raise PluginError(f"a worker has release {__version__}, not {release}")
    for method in {condition.method for condition in study.conditions}:
        checked_options(**method.options)
    return Trials(study)


class Trials:
    """Runs a study's trials in any order, and quickest in that of `groups.in_order`."""

    def __init__(self, study: Study) -> None:
        self._study, self._group = study, Group(range(0), {}, 0.0)

    def run(self, number: int) -> Outcome:
        """Run one trial. Whatever goes wrong in it becomes its ``failure``."""
        study, group = self._study, self._group
        with blas_threads(0):  # always one: the number of threads changes the rounding
            if number not in group.numbers:
                self._group = group = fitted_group(study, number)
            started = time.perf_counter()
            try:
                scene, found = group.trials.get(number) or (study.scene_of(number), None)
                outcome = _scored(study, number, scene, found)
            except (Exception, SystemExit) as error:
                message = " ".join(f"{type(error).__name__}: {error}".split())
                outcome = Outcome(failure=message.encode(errors="backslashreplace").decode())
        return outcome._replace(seconds=time.perf_counter() - started + group.seconds)


def _scored(study: Study, number: int, scene: Scene, found: Any) -> Outcome:
    """Estimate, unless the trial's group has done that, and compare with the truth."""
    array, *_, method = study.condition_of(number)
    sensors, options = array.sensors, study.options_of(number, scene)
    if isinstance(sensors, Array):
        sensors = array.searched(method.where)
        found = estimate(scene.data, sensors, **options) if found is None else found
        truth, paired, distances = pair_sources(sensors, scene, found, method.where)
        parts = distances
    else:
        found = estimate_frequencies(scene.data, sensors, **options) if found is None else found
        assert scene.frequencies is not None
        truth, paired, parts = match_frequencies(scene.frequencies, found.frequencies)
        distances = np.linalg.norm(parts, axis=1)
    bound = bound_of(sensors, scene, method.where)
    outcome = Outcome(
        found=len(found),
        error=_root_mean_square(distances),
        mean_error=_finite(parts.mean()) if len(paired) else None,
        worst_error=_finite(distances.max()) if len(paired) else None,
        crb=None if bound is None else _root_mean_square(bound.std),
        std=_root_mean_square(found.std[paired]),
        residual=_finite(found.residual),
        uniqueness=found.uniqueness,
        warnings=len(found.warnings),
    )
    if scene.distance is None:
        return outcome
    near = np.isfinite(scene.distance)  # a plane wave among the sources has no distance to miss
    if bound is not None and bound.distance is not None:
        outcome = outcome._replace(distance_crb=_root_mean_square(bound.distance[near]))
    if found.distance is None:
        return outcome
    truth, paired = truth[near[truth]], paired[near[truth]]
    return outcome._replace(
        distance_error=_root_mean_square(found.distance[paired] - scene.distance[truth]),
        distance_std=_root_mean_square(found.distance_std[paired]),
    )


def _root_mean_square(values: RealArray) -> float | None:
    return _finite(np.sqrt(np.mean(values**2))) if len(values) else None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
