"""From the array options to an `Array`."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gridless_aoa._arrays.array import LOWEST_RADIO, Array, make_array, wavelength_and_speed
from gridless_aoa._errors import InputError
from gridless_aoa._files.positions import read_positions
from gridless_aoa._files.quantities import parse_frequency, parse_vector
from gridless_aoa._registry.choice import CHOICE
from gridless_aoa._types import RealArray

_WAVELENGTHS = ("wavelengths", "wavelength")


@dataclass(frozen=True)
class ArrayOptions:
    """What the user typed about the array."""

    specification: str | None
    unit: str | None = None
    wavelength: float | None = None
    frequency: str | None = None
    speed: float | None = None
    facing: str | None = None

    @property
    def files(self) -> list[Path]:
        """The file of positions, if there is one."""
        return [] if self._geometry else [Path(self._file[0])]

    @property
    def sensors(self) -> int:
        return len(self._layout[0])

    @property
    def notices(self) -> tuple[str, ...]:
        return self._layout[1]

    @property
    def _text(self) -> str:
        if self.specification is None:
            raise InputError(
                "There is no array. Give --array with a file of positions, or a geometry such as "
                "cube:side=4."
            )
        return self.specification

    @property
    def _geometry(self) -> re.Match[str] | None:
        return None if os.path.isfile(self._file[0]) else CHOICE.fullmatch(self._text)

    @property
    def _file(self) -> tuple[str, str | None]:
        """The text as a path, and the variable after a colon."""
        path, _, variable = self._text.rpartition(":")
        if os.path.exists(self._text) or "=" in variable or not os.path.isfile(path):
            return self._text, None
        return path, variable

    @property
    def in_wavelengths(self) -> bool:
        return self._geometry is not None or self.unit in _WAVELENGTHS

    @cached_property
    def _layout(self) -> tuple[RealArray, tuple[str, ...]]:
        if (geometry := self._geometry) is None:
            if self.unit not in (None, "m", "cm", "mm") and not self.in_wavelengths:
                raise InputError(
                    f"The unit {self.unit!r} is unknown. Use m, cm, mm or wavelengths."
                )
            path, variable = self._file
            unit = "m" if self.in_wavelengths else self.unit
            return read_positions(path, unit=unit, variable=variable)
        if self.unit not in (None, *_WAVELENGTHS):
            raise InputError("A geometry's lengths are in wavelengths. Leave out --unit.")
        return make_array(geometry[0]).positions, ()

    def build(self, recorded_frequency: float | None = None, *, band: bool = False) -> Array:
        """Build the array. A recording's own centre frequency serves if the user gave none."""
        wavelength, frequency = self.wavelength, self._hertz
        if band and self.speed is None and not (self.in_wavelengths and frequency):
            raise InputError("A band needs the speed of the waves. Give --speed: about 343 in air.")
        if wavelength is None and frequency is None:
            frequency = recorded_frequency
        if wavelength is None and frequency is None:
            if self.in_wavelengths and band:
                raise InputError(
                    "The array's lengths are in wavelengths, but a band needs metres. Give the "
                    "--frequency or --wavelength that they refer to."
                )
            if self.in_wavelengths:
                wavelength = 1.0
            elif not band:
                raise InputError(
                    "The array has no wavelength. Give --wavelength, or --frequency (with --speed "
                    "for sound), or --unit wavelengths. Audio is estimated with --band and --speed."
                )
        facing = None if self.facing is None else parse_vector(self.facing)
        positions = self._layout[0]
        if self.in_wavelengths:
            positions = positions * (
                wavelength_and_speed(wavelength, frequency, self.speed)[0] or 1
            )
        elif band:
            wavelength = frequency = None  # each bin has its own
        elif frequency and frequency < LOWEST_RADIO and self.speed is None:
            raise InputError(
                f"A frequency of {frequency:.6g} Hz suggests sound. Give --speed: about 343 in "
                "air, 1500 in water, or 299792458 for radio."
            )
        return Array(
            positions, wavelength=wavelength, frequency=frequency, speed=self.speed, facing=facing
        )

    @property
    def _hertz(self) -> float | None:
        return None if self.frequency is None else parse_frequency(self.frequency)
