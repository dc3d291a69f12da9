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

from gridless_aoa._analysis.bounds import crb
from gridless_aoa._analysis.matching import match_directions, match_frequencies
from gridless_aoa._analysis.scenes import Scene, simulate
from gridless_aoa._arrays.array import Array
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._errors import InputError, PluginError
from gridless_aoa._estimation.estimate import estimate, estimate_frequencies
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._studies.study import Study
from gridless_aoa._threads import blas_threads
from gridless_aoa._types import IntArray, RealArray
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
    study = _unpacked(packed)
    return [(number, run_trial(study, number)) for number in numbers]


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Study:
    """Raise if this worker would give other rows than the process that sent the study."""
    release, study = pickle.loads(packed)
    if release != __version__:
        raise PluginError(f"a worker has release {__version__}, not {release}")
    for method in {condition.method for condition in study.conditions}:
        checked_options(**method.options)
    return study


def run_trial(study: Study, number: int) -> Outcome:
    """Run one trial. Whatever goes wrong in it becomes its ``failure``."""
    started = time.perf_counter()
    try:
        with blas_threads(0):  # always one: the number of threads changes the rounding
            outcome = _attempt(study, number)
    except (Exception, SystemExit) as error:
        message = " ".join(f"{type(error).__name__}: {error}".split())
        outcome = Outcome(failure=message.encode(errors="backslashreplace").decode())
    return outcome._replace(seconds=time.perf_counter() - started)


def _attempt(study: Study, number: int) -> Outcome:
    array, sources, snr, snapshots, method = study.conditions[number % len(study.conditions)]
    sensors, seed = array.sensors, study.seed_of(number)
    scene = simulate(
        sensors, sources=sources, snr=snr, snapshots=snapshots, seed=seed, **study.scenery
    )
    options: dict[str, Any] = {"noise_variance": scene.noise_variance} if study.noise_given else {}
    options |= method.options | {"sources": sources if study.count_given else None}
    found: Any
    if isinstance(sensors, Array):
        found = estimate(scene.data, sensors, **options)
        assert scene.directions is not None
        # A flat array cannot tell a direction from its mirror image, nor a line from its cone.
        truth = manifold_of(sensors).space.nearest(scene.directions)
        _, paired, distances = match_directions(truth, found.directions)
        parts = distances
    else:
        found = estimate_frequencies(scene.data, sensors, **options)
        assert scene.frequencies is not None
        _, paired, parts = match_frequencies(scene.frequencies, found.frequencies)
        distances = np.linalg.norm(parts, axis=1)
    return Outcome(
        found=len(found),
        error=_root_mean_square(distances),
        mean_error=_finite(parts.mean()) if len(paired) else None,
        worst_error=_finite(distances.max()) if len(paired) else None,
        crb=_bound(sensors, scene),
        std=_root_mean_square(found.std[paired]),
        residual=_finite(found.residual),
        uniqueness=found.uniqueness,
        warnings=len(found.warnings),
    )


def _bound(sensors: Array | IntArray, scene: Scene) -> float | None:
    if not scene.noise_variance:
        return None
    try:
        bound = crb(
            sensors,
            azimuth=scene.azimuth,
            elevation=scene.elevation,
            frequencies=scene.frequencies,
            amplitudes=scene.amplitudes,
            noise_variance=scene.noise_variance,
        )
    except InputError:  # no sources, or as many as sensors
        return None
    return _root_mean_square(bound.std)


def _root_mean_square(values: RealArray) -> float | None:
    return _finite(np.sqrt(np.mean(values**2))) if len(values) else None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
