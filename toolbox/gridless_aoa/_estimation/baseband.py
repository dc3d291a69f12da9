"""A band of complex samples: where it lies, and how to keep stronger signals out of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gridless_aoa._arrays.array import SPEED_OF_LIGHT, Array, check_wavelengths
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.spectra import HANN, Spectra, segment_size, segmented, taper
from gridless_aoa._notice import Notice, remark
from gridless_aoa._types import ComplexArray, RealArray

NUTTALL = (0.355768, -0.487396, 0.144232, -0.012604)
"""A window whose sidelobes start at −93 dB and fall by 18 dB an octave. Its bins are wider."""

CLEAN = 1e-3
"""A bin is left out if more than this share of its energy may have leaked in."""

FAR_STRONGER = 10.0
"""A signal with this many times a source's energy in a bin may be that source's origin."""

SAME_EDGE = 0.01
"""Two readings of a band are the same if they differ by this share of its width."""

FEW_BINS = 8
"""Short recordings are cut into five segments, as long as that leaves the band so many bins."""

FINE = 8
"""Leakage is worked out at so many steps to a bin."""


@dataclass(frozen=True)
class Tuning:
    """A band's edges about the ``centre``, in hertz, and the ``wavelength`` there.

    An array in wavelengths may have no known centre, which is then infinite.
    """

    low: float
    high: float
    centre: float
    wavelength: float

    def wavelengths(self, offsets: RealArray) -> RealArray:
        return self.wavelength / (1 + offsets / self.centre)


def tuning_of(
    array: Array, rate: float, edges: tuple[float, float], recorded: float | None
) -> Tuning:
    """Read the edges as offsets from the centre frequency, or else as absolute frequencies."""
    speed, (low, high) = array.speed or SPEED_OF_LIGHT, edges
    if array.wavelength is None:
        if recorded is None:
            raise InputError(
                "A band of complex samples needs their centre frequency. Give the array its "
                "frequency, or --frequency. For an analytic signal, give its real part."
            )
        centre, wavelength = recorded, speed / recorded
    elif array.wavelength == 1 and array.speed is None:
        centre, wavelength = recorded or math.inf, 1.0
    else:
        centre, wavelength = speed / array.wavelength, array.wavelength
    reach, same = rate / 2 * (1 + 1e-9), SAME_EDGE * (high - low)
    relative, absolute = (-reach <= low - zero and high - zero <= reach for zero in (0, centre))
    absolute &= low > 0
    if relative and absolute and centre > same:
        raise InputError(
            f"The band from {low:g} to {high:g} Hz may be offsets from the centre frequency of "
            f"{centre:g} Hz, or absolute frequencies. The samples hold both. Shift them in "
            "frequency, so that the band reaches zero or below, or lower their sample rate."
        )
    if not (relative or absolute):
        known = f", or frequencies as near to {centre:.10g} Hz" * (centre < math.inf)
        raise InputError(
            f"The band runs from {low:.10g} to {high:.10g} Hz. For complex samples, give offsets "
            f"from the centre frequency within half the sample rate, ±{rate / 2:g} Hz{known}."
        )
    if not relative:
        if recorded is not None and same < abs(recorded - centre) < rate:
            raise InputError(
                f"The array's frequency is {centre:.10g} Hz and the file's is {recorded:.10g} Hz, "
                "so it is not clear where the band lies. Give its edges as offsets from the centre."
            )
        low, high = low - centre, high - centre
    if centre + low <= 0:
        raise InputError(
            f"The band starts {-low:g} Hz below a centre frequency of only {centre:g} Hz. Check "
            "the frequency and the speed."
        )
    tuning = Tuning(low, high, centre, wavelength)
    check_wavelengths(array, tuning.wavelengths(np.array([low, high])))
    return tuning


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The bins outside the band: their energies, and ``(bins, outputs)`` unit steering vectors."""

    energies: RealArray
    vectors: ComplexArray


def split_baseband(
    samples: ComplexArray, rate: float, tuning: Tuning, crossing: float
) -> tuple[Spectra, Neighbours, float, tuple[Notice, ...]]:
    """Return the bins that are clean, the strong ones outside, and the share that still leaks.

    Hann's window serves, unless a steeper one leaves more of the band clean.
    """
    length, edges = samples.shape[1], (tuning.low, tuning.high)
    per_bin = rate / (tuning.high - tuning.low)
    size = segment_size(length, per_bin, crossing * rate)
    trials = []
    for window, most in (HANN, max(length / 3, FEW_BINS * per_bin)), (NUTTALL, length):
        part = min(size, 2 * math.floor(most / 2), length)
        spectra, whole = segmented(samples, rate, edges, part, window)
        outside = (whole.frequencies < tuning.low) | (whole.frequencies > tuning.high)
        energies = whole.energies[whole.inside]
        floor = min(np.median(whole.energies), np.median(energies))
        floor *= 1 + 4 / math.sqrt(len(samples) * spectra.snapshots)  # what noise may reach
        strays = np.maximum(whole.energies - floor, 0) * outside
        leaks = _leaked(strays, whole.frequencies / rate * part, window)[whole.inside]
        shares = leaks / np.maximum(energies, CLEAN * np.median(energies) + 1e-300)
        trials.append((float(np.mean(shares <= CLEAN)), spectra, whole, outside, leaks, shares))
        if trials[-1][0] == 1:
            break
    share, spectra, whole, outside, leaks, shares = max(trials, key=lambda trial: trial[0])
    energies, clean = whole.energies[whole.inside], shares <= CLEAN
    notices: tuple[Notice, ...] = ()
    if clean.sum() < min(2, len(clean)) or (len(clean) == 1 and _towers(whole.energies, energies)):
        clean[:] = True
        sentence = (
            "A signal outside the band may leak into all of it, and give a false source. Move or "
            "widen the band, or give more samples."
        )
        notices = (Notice("leakage", sentence),)
    elif _towers(leaks, energies[clean]):
        sentence = (
            f"A stronger signal lies just outside the band. The {1 - share:.0%} of the band that "
            "it leaks into was left out."
        )
        notices = (remark("leakage", sentence),)
    strong = outside & (whole.energies > FAR_STRONGER * np.median(energies))
    vectors = whole.vectors[strong]
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300
    frequencies = np.clip(spectra.frequencies[clean], *edges)
    spectra = replace(spectra, frequencies=frequencies, columns=spectra.columns[clean])
    leaked = float(np.minimum(shares[clean], CLEAN).mean())
    return spectra, Neighbours(whole.energies[strong], vectors), leaked, notices


def constant_part(samples: ComplexArray) -> ComplexArray:
    """Return each channel's mean under a window, which keeps strong signals out of it."""
    weights = taper(NUTTALL, samples.shape[1])[0]
    return (samples @ weights)[:, None] / weights.sum()


def _towers(energies: RealArray, others: RealArray) -> bool:
    return bool(energies.max() > FAR_STRONGER * np.median(others))


def _leaked(energies: RealArray, places: RealArray, window: tuple[float, ...]) -> RealArray:
    """Bound what each bin gets from these energies, which lie at these fractional bins."""
    size = len(energies)
    steps = FINE * size
    gains = np.abs(np.fft.rfft(taper(window, size)[0], steps)) ** 2
    gains /= (2 * gains.sum() - gains[0]) / FINE
    envelope = np.maximum.accumulate(gains[::-1])[::-1]
    envelope = np.concatenate([envelope, envelope[-2:0:-1]])
    lines = np.bincount(np.rint(FINE * places).astype(int) % steps, energies, steps)
    return np.abs(np.fft.irfft(np.fft.rfft(lines) * np.fft.rfft(envelope), steps))[::FINE]
