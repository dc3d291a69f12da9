"""From the array options to an `Array`, with the help of what a recording says."""

from __future__ import annotations

from dataclasses import replace

from gridless_aoa._arrays.array import LOWEST_RADIO, Array
from gridless_aoa._arrays.typed import TypedArray
from gridless_aoa._errors import InputError


class ArrayOptions(TypedArray):
    """What the user typed about the array."""

    def build(self, recorded_frequency: float | None = None, *, band: bool = False) -> Array:
        """Build the array. A recording's own centre frequency serves if the array has none."""
        if band and self.known_speed is None and not (self.in_wavelengths and self.hertz):
            raise InputError("A band needs the speed of the waves. Give --speed: about 343 in air.")
        if not self.has_wavelength:
            if recorded_frequency is not None:
                return replace(self, frequency=recorded_frequency).build(band=band)
            if self.in_wavelengths and band:
                raise InputError(
                    "The array's lengths are in wavelengths, but a band needs metres. Give the "
                    "--frequency or --wavelength that they refer to."
                )
            if not (self.in_wavelengths or band):
                raise InputError(
                    "The array has no wavelength. Give --wavelength, or --frequency (with --speed "
                    f"for sound){'' if self.is_stored else ', or --unit wavelengths'}. Audio is "
                    "estimated with --band and --speed."
                )
        if (
            (self.hertz or LOWEST_RADIO) < LOWEST_RADIO
            and self.known_speed is None
            and not self.in_wavelengths
        ):
            raise InputError(
                f"A frequency of {self.hertz:.6g} Hz suggests sound. Give --speed: about 343 in "
                "air, 1500 in water, or 299792458 for radio."
            )
        return self.array(band=band)


def named(specification: str | None) -> str:
    """Return what follows ``--array``, which must be there."""
    if specification is None:
        raise InputError(
            "There is no array. Give --array with a file of positions, or a geometry such as "
            "cube:side=4."
        )
    return specification
