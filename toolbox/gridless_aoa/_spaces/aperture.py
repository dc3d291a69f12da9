"""Sizes in wavelengths that suggest positions in a wrong unit."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._notice import Notice
from gridless_aoa._spaces.sphere import principal_axes
from gridless_aoa._types import RealArray

SMALLEST_APERTURE, WIDEST_SPACING = 0.05, 10.0
"""In wavelengths. A wrong unit is a factor of 100 or 1000, which takes an array past these."""

USUAL_SPACING = 0.5

ABSURD_SPACING = 25.0
"""A quarter of a wavelength, read in a unit 100 times too large. Microphones that are spread over
a room are closer than this at the frequencies of speech."""

UNITS = {"mm": 1e-3, "cm": 1e-2, "km": 1e3}


def aperture_of(coordinates: RealArray) -> float:
    """Return the diameter of positions about their mean."""
    return 2 * float(np.linalg.norm(coordinates, axis=1).max())


def extent_of(positions: RealArray) -> float:
    """Return the diagonal of the box around the positions. No wave goes further to cross them."""
    return math.hypot(*np.ptp(positions, axis=0))


def spacing_of(coordinates: RealArray) -> float:
    """Return how far apart the same sensors would be, if they were spread evenly."""
    return aperture_of(coordinates) / len(coordinates) ** (1 / principal_axes(coordinates)[1])


def unit_notices(coordinates: RealArray) -> tuple[Notice, ...]:
    """Warn if the size is unusual, for positions in wavelengths about their mean."""
    aperture, sensors = aperture_of(coordinates), len(coordinates)
    spacing = spacing_of(coordinates)
    if aperture >= SMALLEST_APERTURE and spacing <= WIDEST_SPACING:
        return ()
    size = (
        f"The array is {aperture:.3g} wavelengths across, which is unusual for {sensors} sensors."
    )
    return (Notice("unit", f"{size} {unit_advice(aperture, spacing)}"),)


def sparse_notices(positions: RealArray, wavelength: float) -> tuple[Notice, ...]:
    """Return that warning if the array is too wide, which makes a search slow."""
    coordinates = (positions - positions.mean(axis=0)) / wavelength
    return unit_notices(coordinates) if aperture_of(coordinates) > WIDEST_SPACING else ()


def unit_advice(aperture: float, spacing: float) -> str:
    """Say what to check, and name the unit that would give the most usual spacing, if one does."""
    advice = "Check the unit of the positions, the frequency and the speed."
    usual = [
        unit
        for unit, metres in UNITS.items()
        if aperture * metres >= SMALLEST_APERTURE and spacing * metres <= WIDEST_SPACING
    ]
    if not usual:
        return advice
    unit = min(usual, key=lambda unit: abs(math.log(spacing * UNITS[unit] / USUAL_SPACING)))
    return (
        f"{advice} If the positions are in {unit}, not metres, it is {aperture * UNITS[unit]:.3g} "
        f"wavelengths across: give --unit {unit}."
    )
