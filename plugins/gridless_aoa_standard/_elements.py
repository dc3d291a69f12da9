"""The built-in elements that have a formula. Each has a gain of one at its peak."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np

from gridless_aoa import InputError
from gridless_aoa.plugin import Element, RealArray


@dataclass(frozen=True, kw_only=True)
class Isotropic(Element):
    """The same in every direction."""

    name = "isotropic"

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        return np.ones(len(directions))


@dataclass(frozen=True, kw_only=True)
class Cosine(Element):
    """A patch: ``(n·u) ** exponent`` in front, and nothing behind."""

    exponent: float = 1.0

    name = "cosine"

    def __post_init__(self) -> None:
        check_option("exponent", self.exponent, 0.01, 100)

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        return np.maximum(directions[:, 0], 0) ** self.exponent


@dataclass(frozen=True, kw_only=True)
class Cardioid(Element):
    """``omni + (1 − omni) n·u``. A half gives the cardioid, and a quarter the hypercardioid."""

    omni: float = 0.5

    name = "cardioid"

    def __post_init__(self) -> None:
        check_option("omni", self.omni, 0, 1)

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        return self.omni + (1 - self.omni) * directions[:, 0]


@dataclass(frozen=True, kw_only=True)
class FigureEight(Element):
    """``n·u``, which changes sign behind: a loop antenna, or a gradient microphone."""

    name = "figure-eight"

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        return directions[:, 0].copy()


@dataclass(frozen=True, kw_only=True)
class Dipole(Element):
    """A wire antenna along the normal, ``length`` wavelengths long. A short one gives sin θ."""

    length: float = 0.0

    name = "dipole"

    def __post_init__(self) -> None:
        check_option("length", self.length, 0, 1.25)

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        # This is (cos(π L cos θ) − cos(π L)) / sin θ, in a form that holds at L = 0 and θ = 0.
        along, half = directions[:, 0], self.length / 2
        taper = np.sinc(half * (1 + along)) * np.sinc(half * (1 - along)) / np.sinc(half) ** 2
        return np.hypot(directions[:, 1], directions[:, 2]) * taper


@dataclass(frozen=True, kw_only=True)
class Sector(Element):
    """The antenna of 3GPP TR 38.901, Table 7.3-1, without its peak gain of 8 dBi."""

    beamwidth: float = 65.0
    floor: float = 30.0

    name = "3gpp"

    def __post_init__(self) -> None:
        check_option("beamwidth", self.beamwidth, 1, 360)
        check_option("floor", self.floor, 0, 200)

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        x, y, z = directions.T
        angles = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        loss = np.minimum(12 * ((angles / self.beamwidth) ** 2).sum(axis=0), self.floor)
        return 10 ** (-loss / 20)


def check_option(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse an element's option that is not a number within its range."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and low <= float(value) <= high):  # type: ignore[arg-type]
        raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")
