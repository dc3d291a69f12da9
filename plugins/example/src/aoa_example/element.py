"""A circular piston in a baffle, the usual model of a sonar or ultrasound transducer."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from gridless_aoa import InputError
from gridless_aoa.plugin import Element, RealArray


@dataclass(frozen=True, kw_only=True)
class Piston(Element):
    """The gain ``2 J₁(x) / x``, with ``x = k a sin θ`` and the ``radius`` a in metres.

    That formula holds in front of the baffle. The factor ``(1 + cos θ) / 2`` rolls it off to zero
    straight behind, so that the gain is continuous in every direction.
    """

    radius: float = 0.02

    name = "piston"

    def __post_init__(self) -> None:
        # An option typed after the name may arrive as a bool or a string.
        radius: object = self.radius
        if (
            isinstance(radius, bool)
            or not isinstance(radius, Real)
            or not 0 < self.radius < math.inf
        ):
            raise InputError(f"radius is {radius!r}. Give a positive number of metres, as 0.02.")

    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray:
        # Imported here, so that listing the plugins stays quick.
        from scipy.special import j1

        cosine, sine = directions[:, 0], np.hypot(directions[:, 1], directions[:, 2])
        x = 2 * np.pi * self.radius / wavelengths * sine
        beam: RealArray = np.divide(2 * j1(x), x, out=np.ones_like(x), where=x > 1e-8)
        return beam * (1 + cosine) / 2
