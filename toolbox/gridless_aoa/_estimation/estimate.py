"""The two narrowband estimators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from numpy.typing import ArrayLike

from gridless_aoa._estimation.notices import carrier_notices
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._estimation.pipeline import run
from gridless_aoa._estimation.results import Estimate, FrequencyEstimate
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._model.array import Array, checked_array
from gridless_aoa._model.data import Covariance
from gridless_aoa._model.torus import torus_for
from gridless_aoa._plugins.interfaces import Backend, Decomposer, Method, Relaxation, Sensing


def estimate(
    data: ArrayLike | Covariance,
    array: Array,
    *,
    sources: int | None = None,
    method: str | Method | None = None,
    sensing: str | Sensing | None = None,
    relaxation: str | Relaxation | None = None,
    backend: str | Backend | None = None,
    decomposer: str | Decomposer | None = None,
    virtual_shape: Sequence[int] | None = None,
    noise_variance: float | None = None,
    tau: float | None = None,
    false_alarm: float = FALSE_ALARM,
    refine: bool = True,
    seed: int = 0,
) -> Estimate:
    """Find how many sources there are, and their directions.

    Parameters
    ----------
    data
        Complex ``(sensors,)`` or ``(sensors, snapshots)``, or a `Covariance`.
    sources
        How many to find. By default they are counted, so that white noise alone yields a source
        at the rate ``false_alarm``.
    method
        By default ``"l0"``, or ``"covariance"`` for a `Covariance`, or ``"sdp"`` if any of the
        next five, or ``tau``, is given. Every plugin is a name or a configured instance.
    sensing, relaxation, backend, decomposer
        The stages of the SDP route. By default ``"selection"`` on a lattice and
        ``"interpolation"`` off one, ``"l2l1"``, ``"admm"`` and ``"joint"``.
    virtual_shape
        The sides of the virtual array. By default, the smallest that serves.
    noise_variance
        Per sensor. By default it is estimated.
    tau
        The weight τ in [0, 1) of problem P.6. By default it follows from the noise variance.
    refine
        Whether to polish the decomposer's answer by least squares on the exact array model.
    seed
        For the random restarts of the search.
    """
    options = checked_options(
        _default_method(data),
        sources=sources,
        method=method,
        sensing=sensing,
        relaxation=relaxation,
        backend=backend,
        decomposer=decomposer,
        virtual_shape=virtual_shape,
        noise_variance=noise_variance,
        tau=tau,
        false_alarm=false_alarm,
        refine=refine,
        seed=seed,
    )
    found = cast("Estimate", run(data, checked_array(array)._sky, options))
    notices = carrier_notices(array, getattr(data, "frequency", None))
    return replace(found, warnings=notices + found.warnings) if notices else found


def estimate_frequencies(
    data: ArrayLike | Covariance,
    indices: ArrayLike,
    *,
    sources: int | None = None,
    method: str | Method | None = None,
    sensing: str | Sensing | None = None,
    relaxation: str | Relaxation | None = None,
    backend: str | Backend | None = None,
    decomposer: str | Decomposer | None = None,
    virtual_shape: Sequence[int] | None = None,
    noise_variance: float | None = None,
    tau: float | None = None,
    false_alarm: float = FALSE_ALARM,
    refine: bool = True,
    seed: int = 0,
) -> FrequencyEstimate:
    """Find the frequencies f in ``data = Σ c exp(j 2π f·n)``, for ``(sensors, d)`` indices n.

    This is the paper's own problem, for any d. The options are those of `estimate`.
    """
    options = checked_options(
        _default_method(data),
        sources=sources,
        method=method,
        sensing=sensing,
        relaxation=relaxation,
        backend=backend,
        decomposer=decomposer,
        virtual_shape=virtual_shape,
        noise_variance=noise_variance,
        tau=tau,
        false_alarm=false_alarm,
        refine=refine,
        seed=seed,
    )
    return cast("FrequencyEstimate", run(data, torus_for(indices), options))


def _default_method(data: object) -> str:
    return "covariance" if isinstance(data, Covariance) else "l0"
