"""Warnings about input that can be used, but is probably not what the user meant."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._model.array import LOWEST_RADIO, SPEED_OF_LIGHT, Array
from gridless_aoa._model.data import Observation, covariance_flaw
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._model.sky import Sky
from gridless_aoa._model.spectra import Spectra
from gridless_aoa._types import ComplexArray, RealArray

SMALLEST_APERTURE, WIDEST_SPACING = 0.05, 10.0
"""In wavelengths. A wrong unit is a factor of 100 or 1000, which takes an array past these."""

SAME_CARRIER = 1e-2
"""A carrier within this share of the file's is the same one, rounded."""

DEAD, DEAD_IN_FEW, FEW_SNAPSHOTS = 1e-3, 1e-9, 8
"""A channel is dead below this share of the median power. In few snapshots, sources can cancel
at a sensor by chance, so it takes much less."""


def unit_notices(manifold: Manifold) -> list[str]:
    """Warn if the array's size in wavelengths suggests a wrong unit."""
    if not isinstance(manifold, Sky):
        return []
    spacing = manifold.aperture / len(manifold.coordinates) ** (1 / manifold.rank)
    if manifold.aperture >= SMALLEST_APERTURE and spacing <= WIDEST_SPACING:
        return []
    return [
        f"The array is {manifold.aperture:.3g} wavelengths across, which is unusual for "
        f"{len(manifold.coordinates)} sensors. Check the unit of the positions, the frequency and "
        "the speed."
    ]


def carrier_notices(array: Array, recorded: object) -> tuple[str, ...]:
    """Warn if the array's wavelength is not that of the centre frequency which a file states."""
    if not isinstance(recorded, float) or array.wavelength in (None, 1):  # 1 stands for any
        return ()
    if array.speed is None and recorded < LOWEST_RADIO:
        return ()
    wavelength = (array.speed or SPEED_OF_LIGHT) / recorded
    if math.isclose(array.wavelength or 0, wavelength, rel_tol=SAME_CARRIER):
        return ()
    return (
        f"Used a wavelength of {array.wavelength:.6g} m, not the file's centre frequency of "
        f"{recorded:.10g} Hz.",
    )


def data_notices(observation: Observation) -> list[str]:
    """Warn of a covariance passed as snapshots, and of real samples."""
    samples = observation.samples
    if samples is None:
        return []
    notices = []
    if samples.shape == (len(samples),) * 2 and covariance_flaw(samples) is None:
        notices.append(
            "The data are square, Hermitian and positive semidefinite, but were read as snapshots. "
            "If they are a covariance, pass Covariance(data), or --covariance."
        )
    if _is_real(samples):
        notices.append(
            "The data are real, so each source comes with a false twin at the opposite phase. Give "
            "complex baseband samples, or use estimate_wideband, or --band."
        )
    return notices


def _is_real(samples: ComplexArray) -> bool:
    """Complex samples may lack an imaginary part too. Of one wave, only broadside gives that."""
    if samples.dtype.kind != "c":
        return True
    if samples[..., 0].imag.any() or samples.imag.any():
        return False
    return bool((np.abs(samples) != np.abs(samples[0])).any())


def leakage_notices(spectra: Spectra, band: tuple[float, float]) -> list[str]:
    """Warn if the band's bins hold mostly what has leaked in from other frequencies."""
    powers = np.vecdot(spectra.columns, spectra.columns).real.sum(axis=1)
    low, high = band[0] - spectra.smear, band[1] + spectra.smear
    outside = (spectra.frequencies < low) | (spectra.frequencies > high)
    if powers[outside].sum() <= powers.sum() / 2:
        return []
    return [
        "Most of the band's power has leaked in from a sound outside it, such as hum, and may "
        "give false sources. Move the band, or filter that sound out."
    ]


def dead_channel_notices(
    manifold: Manifold, energies: RealArray, snapshots: int
) -> list[list[str]]:
    """Name the silent channels in each row of ``(frames, outputs)`` energies."""
    if manifold._gains is not None and manifold._coupling is None:
        energies = energies / np.abs(manifold._gains) ** 2
    share = DEAD if snapshots >= FEW_SNAPSHOTS else DEAD_IN_FEW
    middle = np.sort(energies, axis=1)[:, energies.shape[1] // 2, None]
    dead = energies <= share * middle
    notices: list[list[str]] = [[] for _ in dead]
    for frame in np.flatnonzero(dead.any(axis=1)):
        channels = ", ".join(map(str, np.flatnonzero(dead[frame])))
        notices[frame].append(
            f"Dead channel, with next to no signal: {channels} (counting from 0). This biases the "
            "fit. Remove the channel and its position."
        )
    return notices
