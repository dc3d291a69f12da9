"""From real samples to snapshots in the frequency bins of a band."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._estimation.data import compress
from gridless_aoa._types import ComplexArray, IntArray, RealArray

LONG_SEGMENT, SHORT_SEGMENT = 64, 8
"""Lengths of a segment, in crossing times of the array. Only in a long one is a delay a pure
phase; it shrinks toward the short one to keep the bins few."""

FEWEST_BINS, MOST_BINS = 32, 256

TRANSIENT_SHARE = 0.9
"""A recording is a transient if a tenth of its samples hold this share of its energy."""

REDUNDANCY = 1 + 2 * (4 / 9 + 1 / 36) + 1 / 6
"""The squared correlations of white noise in one Hann bin with itself, with the next two bins on
each side, and with the two overlapping segments. So many bins count as one independent snapshot."""

FEWEST_SEGMENTS = 5
"""With fewer, whole snapshots cannot make up for that, so every other bin is left out instead."""

BLOCK_VALUES = 2**21


@dataclass(frozen=True, eq=False)
class Spectra:
    """``(bins, outputs, columns)`` snapshots, whose energy is the band's power at each output.

    ``smear`` is the root-mean-square spread of frequency within a bin, in hertz.
    """

    frequencies: RealArray
    columns: ComplexArray
    snapshots: int
    smear: float


def split_band(
    samples: RealArray, sample_rate: float, band: tuple[float, float], crossing: float
) -> Spectra:
    """Transform a short transient whole, and anything else in overlapping segments.

    ``crossing`` is the time in seconds that a wave takes to cross the array.
    """
    length = samples.shape[1]
    per_bin = sample_rate / (band[1] - band[0])
    if length <= 2 * MOST_BINS * per_bin and _is_transient(samples):
        frequencies, inside = _bins(length, sample_rate, band)
        columns = np.fft.rfft(samples)[:, inside].T[..., None] * math.sqrt(2) / length
        return Spectra(frequencies, columns, 1, 0.0)
    delay = crossing * sample_rate
    wanted = max(
        min(LONG_SEGMENT * delay, MOST_BINS * per_bin), SHORT_SEGMENT * delay, FEWEST_BINS * per_bin
    )
    return _segments(samples, sample_rate, band, 2 * math.ceil(min(wanted, length) / 2))


def _is_transient(samples: RealArray) -> bool:
    energies = np.sort(np.vecdot(samples.T, samples.T))[::-1]
    return bool(energies[: math.ceil(len(energies) / 10)].sum() >= TRANSIENT_SHARE * energies.sum())


def _bins(length: int, sample_rate: float, band: tuple[float, float]) -> tuple[RealArray, IntArray]:
    frequencies = np.fft.rfftfreq(length, 1 / sample_rate)
    usable = (frequencies > 0) & (frequencies < sample_rate / 2)  # the two ends have no phase
    inside = np.flatnonzero(usable & (frequencies >= band[0]) & (frequencies <= band[1]))
    if len(inside) == 0:
        raise InputError(
            f"{length} samples give a frequency bin every {sample_rate / length:.4g} Hz, and none "
            f"lies from {band[0]:g} to {band[1]:g} Hz. Widen the band, or give more samples."
        )
    return frequencies[inside], inside


def _segments(
    samples: RealArray, sample_rate: float, band: tuple[float, float], size: int
) -> Spectra:
    frequencies, inside = _bins(size, sample_rate, band)
    angle = 2 * np.pi * np.arange(size) / size
    window, slope = (1 - np.cos(angle)) / 2, np.sin(angle) / (2 * size)
    # Segments that ran past the ends would cut a steady signal off. A transient must not be missed.
    if _is_transient(samples) or samples.shape[1] < size:
        samples = np.pad(samples, [(0, 0), (size // 2, size)])
    segments = np.lib.stride_tricks.sliding_window_view(samples, size, axis=1)[:, :: size // 2]
    outputs, count = segments.shape[:2]
    snapshots = math.floor(count / REDUNDANCY)
    if count < FEWEST_SEGMENTS:
        frequencies, inside, snapshots = frequencies[::2], inside[::2], count
    columns, drift = np.empty((len(inside), outputs, 0), complex), np.zeros(len(inside))
    step = max(1, BLOCK_VALUES // (outputs * size))
    for first in range(0, count, step):
        part = segments[:, first : first + step]
        part = part - part.mean(axis=-1, keepdims=True)
        bins, turned = (
            np.fft.rfft(part * w)[..., inside].transpose(2, 0, 1) for w in (window, slope)
        )
        drift += (turned * bins.conj()).imag.sum(axis=(1, 2))
        columns = np.concatenate([columns, bins], axis=-1)
        if columns.shape[-1] > 2 * outputs:
            columns = compress(columns)
    columns = compress(columns)
    # A tone lies off its bin's centre, and leaks into others. Give each bin the mean frequency of
    # what it holds (reassignment), or that offset would bias the directions.
    offsets = -sample_rate * drift / (np.vecdot(columns, columns).real.sum(axis=1) + 1e-300)
    frequencies = np.clip(frequencies + offsets, frequencies[0] / 2, sample_rate / 2)
    columns *= math.sqrt((4 if count < FEWEST_SEGMENTS else 2) / (count * size * (window @ window)))
    smear = sample_rate / size / math.sqrt(3)
    return Spectra(frequencies, columns, snapshots, smear)
