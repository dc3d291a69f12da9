"""The estimators of one frame: narrowband, wideband, and on integer indices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from gridless_aoa._arrays.array import Array, checked_array
from gridless_aoa._arrays.manifolds import check_search, manifold_of, torus_for
from gridless_aoa._arrays.where import Bounds
from gridless_aoa._clock import timed
from gridless_aoa._convex.stages import Backend, Decomposer, Relaxation, Sensing
from gridless_aoa._estimation.band import Band, checked_band, observe_band
from gridless_aoa._estimation.cross_spectra import cross_spectra, nearest_bin
from gridless_aoa._estimation.data import Covariance
from gridless_aoa._estimation.narrowband import run_narrowband
from gridless_aoa._estimation.notices import carrier_notices
from gridless_aoa._estimation.options import Options, checked_options, options_from
from gridless_aoa._estimation.pipeline import run
from gridless_aoa._estimation.problem import Method
from gridless_aoa._estimation.results import Estimate, FrequencyEstimate
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._threads import blas_threads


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
    azimuth: Bounds | None = None,
    elevation: Bounds | None = None,
    distance: Bounds | None = None,
    remove_offset: bool | None = None,
    switch_time: ArrayLike | None = None,
    frequency_offset: float | None = None,
    time_budget: float | None = None,
) -> Estimate:
    """Find how many sources there are, and their directions.

    Parameters
    ----------
    data
        Complex ``(sensors,)`` or ``(sensors, snapshots)``, or a `Covariance`. Of cross-spectra, the
        bin nearest the array's frequency is used.
    sources
        How many to find. By default they are counted, so that white noise alone yields a source
        at the rate ``false_alarm``.
    method
        By default ``"l0"`` or ``"covariance"``, whichever suits the data, or ``"sdp"`` if any of
        the next five, or ``tau``, is given. ``"atomic"`` minimises the exact atomic norm, and
        like ``"sdp"`` gives a ``certificate``. Every plugin is a name or a configured instance.
    sensing, relaxation, backend, decomposer
        The stages of the SDP route. By default ``"selection"`` on a lattice and
        ``"interpolation"`` off one, ``"l2l1"``, ``"admm"`` and ``"joint"``.
    virtual_shape
        The sides of the virtual array. By default, the smallest that serves.
    noise_variance
        Per sensor. By default it is estimated.
    tau
        The weight τ in [0, 1) of problem P.6, for ``"sdp"`` and ``"atomic"``. By default it
        follows from the noise variance.
    refine
        Whether to polish the decomposer's answer by least squares on the exact array model.
    seed
        For the random restarts of the search.
    azimuth, elevation
        Where to look, in degrees. One number fixes the angle, and ``(low, high)`` bounds it.
    distance
        The same in metres from the array's centre, for sources in the near field. The result then
        has their ``distance`` and ``positions``. The far end may be ``inf``.
    remove_offset
        Whether to remove each channel's mean, as a receiver's constant offset. By default it is
        removed if it stands out, is not a source's wave, and lies beside a signal that varies.
    switch_time
        For antennas that are sampled in turn: the seconds from one row's sample to the next row's.
        Or each row's time, and then, if the sweeps have gaps, the start of the next sweep.
    frequency_offset
        The hertz of their tone in the complex baseband. It is measured from the rotation between
        snapshots, up to a multiple of one over the sweep's time, and this picks the multiple.
        Where there is no steady rotation, it is used as it is.
    time_budget
        In seconds. A search that is still running then ends, and gives its best fit as doubtful.
    """
    options = checked_options(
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
        azimuth=azimuth,
        elevation=elevation,
        distance=distance,
        remove_offset=remove_offset,
        switch_time=switch_time,
        frequency_offset=frequency_offset,
        time_budget=time_budget,
    )
    if (bins := cross_spectra(data)) is not None:
        data, manifold, notices = nearest_bin(*bins, checked_array(array), options.where)
    else:
        manifold = manifold_of(checked_array(array), options.where)
        check_search(array, options.where)
        notices = carrier_notices(array, getattr(data, "frequency", None))
    found = run_narrowband(data, manifold, options, Estimate)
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
    remove_offset: bool | None = None,
    time_budget: float | None = None,
) -> FrequencyEstimate:
    """Find the frequencies f in ``data = Σ c exp(j 2π f·n)``, for ``(sensors, d)`` indices n.

    This is the paper's own problem, for any d. The options are those of `estimate`, but for where
    to look and for switching.
    """
    options = checked_options(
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
        remove_offset=remove_offset,
        time_budget=time_budget,
    )
    return run_narrowband(data, torus_for(indices), options, FrequencyEstimate)


def estimate_wideband(
    samples: ArrayLike | Covariance,
    array: Array,
    *,
    sample_rate: float | None = None,
    band: tuple[float, float],
    sources: int | None = None,
    false_alarm: float = FALSE_ALARM,
    seed: int = 0,
    **options: Any,
) -> Estimate:
    """Find the directions of sources that fill a band, such as speech or an impulse.

    Every bin has its own amplitudes and its own level of noise. ``powers`` and ``noise_variance``
    are the power within the band, and ``amplitudes`` holds the roots of the powers.

    For talkers in a room, and for more sources than sensors, the default takes the method
    ``"mixture"``. It gives each onset in the short-time spectrum to one source.

    Parameters
    ----------
    samples
        ``(sensors, time)``: a long recording, or an impulse response. Or a `Covariance` with
        ``frequencies``, which needs no sample rate.
    array
        For real samples and cross-spectra it needs a ``speed``, and its wavelength is not used.
        For complex samples its frequency, or else that of a `Recording`, is their centre.
    sample_rate, band
        In hertz. A `Recording` brings its own sample rate. For complex samples the edges are
        offsets from the centre frequency, of either sign, or else absolute frequencies.
    sources, false_alarm, seed, options
        As in `estimate`, but for ``noise_variance`` and switching.
    """
    checked = options_from(options | {"sources": sources, "false_alarm": false_alarm, "seed": seed})
    rate = getattr(samples, "sample_rate", None) if sample_rate is None else sample_rate
    edges = checked_band(rate, band, checked, samples)
    return run_wideband(samples, checked_array(array), edges, checked)


def run_wideband(
    samples: ArrayLike | Covariance, array: Array, band: Band, options: Options
) -> Estimate:
    """Estimate from arguments that are checked, apart from the samples."""
    with blas_threads(array.outputs**2), timed(options.time_budget):
        return run(observe_band(samples, array, band, options), options, Estimate)
