"""What every response offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridless_aoa._lattices.lattice import Lattice
from gridless_aoa._responses.beams import Beamformer
from gridless_aoa._spaces.space import Space
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

Scan = Callable[[ComplexArray], RealArray]
"""From data to ``‖aᴴ data‖² / ‖a‖²`` at fixed points, summed over any bins."""

Rays = tuple[RealArray, RealArray]
"""From each sensor to each source: ``(..., sensors, K, 3)`` directions, and distances in the
shortest wavelength."""

BLIND_GAIN = 1e-6
"""Share of the peak power response below which the array counts as blind in a direction."""


@dataclass(frozen=True, eq=False)
class Network:
    """C: known gains, and then a coupling or combining matrix, which may differ by bin."""

    gains: ComplexArray | None = None
    coupling: ComplexArray | None = None

    def apply(self, signals: ComplexArray) -> ComplexArray:
        if self.gains is not None:
            signals = self.gains[:, None] * signals
        return signals if self.coupling is None else self.coupling @ signals

    def adjoint(self, data: ComplexArray) -> ComplexArray:
        if self.coupling is not None:
            data = self.coupling.conj().mT @ data
        return data if self.gains is None else self.gains.conj()[:, None] * data


class Response(ABC):
    """The signals of the sensors for a source at a point, before any `Network`.

    With several frequency ``bins``, they have an axis for those before the sensors'.

    Attributes
    ----------
    coordinates
        ``(sensors, size)``: positions in wavelengths, or indices, about their centre.
    sharpness
        The `Space.sharpness` that this response gives.
    shares
        In a band, each bin's frequency over the highest.
    distinct
        How many sensors give different signals.
    near_field
        Whether the points have a distance.
    plane_wave
        Whether the signals are ``exp(j 2π coordinates @ x)``, times a factor common to all.
    rippled
        Whether the sensors' gains differ with direction, which can give a beam any shape.
    unit_modulus
        Whether every signal has a modulus of one.
    echoes
        Whether the sensors are tones, so that diffuse scattering has a profile over the points.
    unmodelled
        The share of a source's energy that is known to escape this model.
    """

    coordinates: RealArray
    sharpness: RealArray
    distinct: int
    bins = 1
    shares: RealArray | None = None
    plane_wave = near_field = rippled = unit_modulus = echoes = False
    unmodelled = 0.0

    @property
    def sensors(self) -> int:
        return len(self.coordinates)

    @abstractmethod
    def steering(self, points: RealArray) -> ComplexArray:
        """Return the ``(..., sensors, K)`` signals for ``(..., K, size)`` points."""

    def rough_steering(self, points: RealArray) -> ComplexArray:
        """Return the signals to single precision, if that is quicker."""
        return self.steering(points)

    @abstractmethod
    def jacobian(self, points: RealArray, space: Space) -> tuple[ComplexArray, ComplexArray]:
        """Return the signals, and ``(..., sensors, K * unknowns)`` derivatives by their steps."""

    def phases(self, points: RealArray) -> ComplexArray:
        """Return the factors that refer the signals to the user's origin, not to the centre."""
        return np.ones(points.shape[:-1], complex)

    def is_known(self, points: RealArray) -> BoolArray:
        """Mark the points for which the signals are known, as a measurement's may not be."""
        return np.ones(points.shape[:-1], bool)

    def is_heard(self, points: RealArray) -> BoolArray:
        """Mark the points that do not lie in a null of all the sensors."""
        return np.ones(points.shape[:-1], bool)

    def rays(self, points: RealArray) -> Rays | None:
        """Return the paths to the sources, unless they are parallel."""
        return None

    def fast_scan(self, grid: RealArray, network: Network) -> Scan | None:
        """Return a scan of the outputs, if there is a better one than a table of the atoms."""
        return None

    def beamformer(self, grid: RealArray, network: Network) -> Beamformer | None:
        """Do the same for the complex beams of a narrow band."""
        return None

    @property
    def scan_cost(self) -> float:
        """The work for each point of a narrowband scan, where a direct sum takes 1 a sensor."""
        return len(self.coordinates)

    @property
    def lattice(self) -> Lattice | None:
        """The lattice whose exponentials the signals are, if any."""
        return None

    @property
    def aliased(self) -> bool:
        """Whether two points on the lattice give one signal, apart from a mirror image or cone."""
        return False
