"""One set of directions, fitted jointly over the frequency bins of a band."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._checks import finite_array, non_negative, number
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.diagnosis import diagnose
from gridless_aoa._estimation.notices import dead_channel_notices, leakage_notices, unit_notices
from gridless_aoa._estimation.options import Options, checked_options
from gridless_aoa._estimation.pipeline import check_sources
from gridless_aoa._estimation.report import NO_SOURCE, report, report_nothing
from gridless_aoa._estimation.results import Estimate, Result, beam_of
from gridless_aoa._fitting.counting import fit_sources
from gridless_aoa._fitting.detection import BandDetector
from gridless_aoa._fitting.determinacy import determinacy_doubts
from gridless_aoa._fitting.least_squares import LeastSquares, Projection, energy_of
from gridless_aoa._fitting.lobes import settle
from gridless_aoa._fitting.search import Search
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._model.array import Array, check_aperture, checked_array
from gridless_aoa._model.band import BandSky
from gridless_aoa._model.data import check_rows
from gridless_aoa._model.spectra import Spectra, split_band
from gridless_aoa._plugins.registry import name_of
from gridless_aoa._threads import blas_threads
from gridless_aoa._types import ComplexArray, RealArray

FAINTEST_BIN = 1e-3
"""Bins are scaled to equal power, down to this share of the mean. Fainter ones hold leakage."""

REWEIGHTINGS = 2
"""Once the sources are found, bins are scaled to equal noise, so that empty ones do not blur."""

NOISE_FREEDOM = 40
"""Bins pool their residuals until they have so many degrees of freedom, or the weights scatter."""

CLEANEST_BIN = 1e-4
"""A bin's noise counts as at least this share of its power, so that no one bin decides alone."""


def estimate_wideband(
    samples: ArrayLike,
    array: Array,
    *,
    sample_rate: float | None = None,
    band: tuple[float, float],
    sources: int | None = None,
    false_alarm: float = FALSE_ALARM,
    seed: int = 0,
) -> Estimate:
    """Find the directions of sources that fill a band, such as speech or an impulse.

    Every bin has its own amplitudes and its own level of noise. ``powers`` and ``noise_variance``
    are the power within the band, and ``amplitudes`` holds the roots of the powers.

    Parameters
    ----------
    samples
        Real ``(sensors, time)``: a long recording, or an impulse response.
    array
        It needs a ``speed``, and its wavelength is not used.
    sample_rate, band
        In hertz. A `Recording` brings its own sample rate.
    sources, false_alarm, seed
        As in `estimate`.
    """
    options = checked_options(sources=sources, false_alarm=false_alarm, seed=seed)
    rate = getattr(samples, "sample_rate", None) if sample_rate is None else sample_rate
    return run_wideband(samples, checked_array(array), *checked_band(rate, band), options)


def check_wideband_options(options: Options) -> None:
    """Refuse the options of `estimate` that a band would ignore."""
    if name_of(options.method) != "l0" or options.noise_variance is not None or not options.refine:
        raise InputError(
            "A band is fitted by the method 'l0' alone, refined and with the noise estimated. "
            "Leave out the other options, or the band."
        )


def checked_band(sample_rate: object, band: Any) -> tuple[float, tuple[float, float]]:
    """Return the sample rate and the band."""
    if sample_rate is None:
        raise InputError("The data have no sample rate. Give sample_rate, or --sample-rate.")
    rate = number(sample_rate, "sample_rate", low=0)
    if finite_array(band, "edges of the band", real=True).shape != (2,):
        raise InputError(f"band is {band!r}. Give (low, high) in hertz.")
    low, high = (non_negative(edge, "An edge of the band") for edge in band)
    if not low < high <= rate / 2:
        raise InputError(
            f"The band runs from {low:g} to {high:g} Hz. Give a rising one that ends at or below "
            f"half the sample rate, {rate / 2:g} Hz."
        )
    return rate, (low, high)


def run_wideband(
    samples: ArrayLike,
    array: Array,
    sample_rate: float,
    band: tuple[float, float],
    options: Options,
) -> Estimate:
    """Estimate from arguments that are checked, apart from the samples."""
    if array.speed is None:
        raise InputError(
            "A band of frequencies needs the speed of the waves. Give the array its speed, or "
            "--speed: about 343 in air."
        )
    values = _checked_samples(samples, array.outputs)
    check_aperture(array.positions, array.speed / band[1])
    peak = float(np.abs(values).max()) or 1.0
    crossing = math.hypot(*np.ptp(array.positions, axis=0)) / array.speed
    with blas_threads(array.outputs**2):
        spectra = split_band(values / peak, sample_rate, band, crossing)
        top = spectra.frequencies.max()
        coordinates = array.positions * top / array.speed
        sky = BandSky(
            coordinates, spectra.frequencies / top, array.facing, array.gains, array.coupling
        )
        if options.sources is not None:
            check_sources(options.sources, sky.capacity(spectra.snapshots), sky)
        return cast("Estimate", _fit(sky, spectra, band, peak, options))


def _checked_samples(samples: ArrayLike, outputs: int) -> RealArray:
    values = finite_array(samples, "samples")
    check_rows(values.shape, outputs)
    if values.ndim == 1 or (values.dtype.kind == "c" and values.imag.any()):
        raise InputError(
            "A band of frequencies takes real samples over time. For snapshots or complex "
            "baseband, call estimate(), or leave out --band."
        )
    return values.real.astype(float, copy=False)


def _fit(
    sky: BandSky, spectra: Spectra, band: tuple[float, float], peak: float, options: Options
) -> Result:
    energies = np.vecdot(spectra.columns, spectra.columns).real
    powers = energies.mean(axis=1)
    notices = unit_notices(sky)
    nothing = functools.partial(report_nothing, sky, layout=(), method="l0")
    if powers.sum() < np.finfo(float).eps ** 2:
        return nothing(
            [*notices, "The data are all zero in the band."], noise_variance=0.0, residual=0.0
        )
    notices += leakage_notices(spectra, band)
    levels = np.maximum(powers, FAINTEST_BIN * powers.mean())
    levels *= (powers / levels).mean() / spectra.snapshots
    data = spectra.columns / np.sqrt(levels)[:, None, None]
    squares = LeastSquares(sky, data, spectra.snapshots)
    # The spread of frequency within a bin leaves structure of its own, which is no fault.
    smeared = sky._sharpness.trace() * (spectra.smear / spectra.frequencies.max()) ** 2
    detector = BandDetector(squares, options.false_alarm, unmodelled=smeared)
    fit, missed = fit_sources(Search(detector, options.seed), options.sources)
    notices += [*dead_channel_notices(sky, energies.sum(axis=0)[None], squares.looks)[0], *missed]
    beam = beam_of(sky, data)
    if len(fit) == 0:
        notices += [NO_SOURCE] * (options.sources is None)
        return nothing(notices, noise_variance=peak * peak * powers.sum(), residual=1.0, beam=beam)

    for _ in range(REWEIGHTINGS):
        noise = _bin_noise(
            levels * _bin_energies(fit.residual), powers * sky.outputs, squares.freedom(len(fit))
        )
        levels = noise * (powers / noise).mean() / spectra.snapshots
        squares = LeastSquares(
            sky, spectra.columns / np.sqrt(levels)[:, None, None], spectra.snapshots
        )
        fit = squares.refine(fit.points)
    detector = BandDetector(squares, options.false_alarm)
    fit, lobes = settle(squares, fit)
    # A tone's lobes differ only by the error in each bin's frequency, which must not pick one.
    doubt = smeared * sky._pool(fit.contributions, 1)[lobes.owners]
    lobes = dataclasses.replace(lobes, losses=lobes.losses - doubt)
    diagnosis = diagnose(
        sky,
        fit,
        snapshots=spectra.snapshots,
        given_noise=None,
        false_alarm=options.false_alarm,
        lobes=lobes,
        structured=np.array(detector.structure(fit)),
        expect_structure=detector.structure(fit) * fit.energy < smeared * squares.total,
    )
    diagnosis.doubts[0] += determinacy_doubts(squares, fit)
    left = levels @ _bin_energies(fit.residual)
    diagnosis = dataclasses.replace(
        diagnosis,
        powers=_band_powers(fit, levels)[None],
        noise=np.array([left / (sky.outputs - len(fit))]),
        residual=np.sqrt([left / energies.sum()]),
    )
    scales = np.array([peak])
    return report(
        sky,
        diagnosis,
        scales=scales,
        amplitudes=None,
        notices=[notices],
        provable=False,
        method="l0",
        beams=[beam],
    )[0]


def _bin_energies(values: ComplexArray) -> RealArray:
    return np.vecdot(values, values).real.sum(axis=1)


def _bin_noise(left: RealArray, energies: RealArray, freedom: float) -> RealArray:
    """Return each bin's level of noise, from what the fit leaves there and in its neighbours."""
    from scipy.ndimage import uniform_filter1d

    width = 2 * math.ceil((NOISE_FREEDOM * len(left) / freedom - 1) / 2) + 1
    smooth = uniform_filter1d(left, min(width, len(left)))
    return np.maximum(smooth, CLEANEST_BIN * np.maximum(energies, FAINTEST_BIN * energies.mean()))


def _band_powers(fit: Projection, levels: RealArray) -> RealArray:
    """Sum each source's power over the bins.

    At low frequencies the atoms are alike, and least squares gives them huge opposite amplitudes.
    A ridge at the level of the residual keeps those from counting as power.
    """
    ridge = (
        fit.gram.diagonal(0, 1, 2).real.mean()
        * fit.energy
        / (fit.atoms.shape[1] * energy_of(fit.atoms @ fit.amplitudes))
    )
    amplitudes = np.linalg.solve(fit.gram + ridge * np.eye(len(fit)), fit.gram @ fit.amplitudes)
    return levels @ np.vecdot(amplitudes, amplitudes).real
