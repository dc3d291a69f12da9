"""A wave on sensors whose gain depends on its direction."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from gridless_aoa._lattices.lattice import Lattice
from gridless_aoa._responses.beams import Beamformer
from gridless_aoa._responses.response import BLIND_GAIN, Network, Rays, Response, Scan
from gridless_aoa._spaces.limits import Limits
from gridless_aoa._spaces.space import Space
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

DIFFERENCE = 1e-4
"""The step of the central differences, in radians. It gives the derivatives to about six digits."""

NULL = 1e-3
"""Below this share of the peak power, a small error in a direction is a large one in the gain."""

ROUNDING = 1e-9
"""A gain below this share of the peak is what rounding left of zero."""


def power_of(gains: ComplexArray) -> RealArray:
    """Sum the squared gains over bins and sensors."""
    return (np.abs(gains) ** 2).sum(axis=(-3, -2))


class Directivity(ABC):
    """What the sensors make of a wave, beyond the phases of their positions.

    Attributes
    ----------
    common
        Whether all sensors have the same gains. Then only one row comes back.
    limits
        The directions for which the gains are known, if not all.
    slack
        By how many radians a source may be placed outside those.
    error
        The share of a source's energy that the gains may get wrong.
    notices
        Warnings for every result.
    """

    common = False
    limits: Limits | None = None
    slack = 0.0
    error = 0.0
    notices: tuple[str, ...] = ()

    @abstractmethod
    def gains(self, directions: RealArray, rays: Rays | None = None) -> ComplexArray:
        """Return ``(..., bins, sensors, K)`` gains, with one bin if all are alike.

        ``directions`` is ``(..., K, 3)``, from the centre. Near sources have their ``rays`` too.
        """


class Directive(Response):
    """A wave times a `Directivity`, whose own ``sharpness`` narrows the beam.

    ``peak`` is the highest sum of the squared gains, over bins and sensors.
    """

    def __init__(
        self, wave: Response, directivity: Directivity, sharpness: float, peak: float
    ) -> None:
        self._wave, self._directivity, self._peak = wave, directivity, peak
        self.coordinates, self.bins, self.near_field = wave.coordinates, wave.bins, wave.near_field
        self.plane_wave = wave.plane_wave and directivity.common
        self.shares = wave.shares
        self.rippled = not directivity.common
        self.distinct = wave.distinct if directivity.common else len(wave.coordinates)
        self.sharpness = wave.sharpness + sharpness * np.eye(3)
        self.unmodelled = wave.unmodelled + directivity.error

    def steering(self, points: RealArray) -> ComplexArray:
        return self._wave.steering(points) * self._gains(points)

    def jacobian(self, points: RealArray, space: Space) -> tuple[ComplexArray, ComplexArray]:
        waves, slopes = self._wave.jacobian(points, space)
        anchors, (*frames, count, size) = space.inset(points), points.shape
        steps, columns = DIFFERENCE * space.tangents(anchors), count * space.unknowns
        # Near a flat array's plane a tangent is long, and so would the step be.
        lengths = np.maximum(np.linalg.norm(steps, axis=-1, keepdims=True) / DIFFERENCE, 1)
        ahead, behind = (
            (anchors[..., None, :] + sign * steps / lengths).reshape(*frames, columns, size)
            for sign in (1, -1)
        )
        probed = self._gains(np.concatenate([points, ahead, behind], axis=-2))
        gains, after, before = np.split(probed, [count, count + columns], axis=-1)
        scales = lengths.reshape(*frames, *[1] * (probed.ndim - len(frames) - 1), columns)
        rates = (after - before) * (scales / (2 * DIFFERENCE))
        each, own = (part.repeat(space.unknowns, axis=-1) for part in (waves, gains))
        return waves * gains, slopes * own + each * rates

    def phases(self, points: RealArray) -> ComplexArray:
        return self._wave.phases(points)

    def is_known(self, points: RealArray) -> BoolArray:
        if (limits := self._directivity.limits) is None:
            return super().is_known(points)
        return limits.contains(points[..., :3], self._directivity.slack)

    def is_heard(self, points: RealArray) -> BoolArray:
        return power_of(self._directivity.gains(points[..., :3])) > NULL * self._peak

    def fast_scan(self, grid: RealArray, network: Network) -> Scan | None:
        """A factor common to all sensors leaves a scan as it is, except where it is zero."""
        scan = self._wave.fast_scan(grid, network) if self.plane_wave else None
        if scan is None:
            return None
        seen = self._is_seen(grid)
        return lambda data: scan(data) * seen

    def beamformer(self, grid: RealArray, network: Network) -> Beamformer | None:
        formed = self._wave.beamformer(grid, network) if self.plane_wave else None
        if formed is None:
            return None
        seen = self._is_seen(grid)
        return lambda rows: formed(rows) * seen

    @property
    def scan_cost(self) -> float:
        return self._wave.scan_cost if self.plane_wave else super().scan_cost

    @property
    def lattice(self) -> Lattice | None:
        return self._wave.lattice if self.plane_wave else None

    @property
    def aliased(self) -> bool:
        return self._wave.aliased

    def _is_seen(self, grid: RealArray) -> BoolArray:
        return power_of(self._directivity.gains(grid)) > BLIND_GAIN * self._peak

    def _gains(self, points: RealArray) -> ComplexArray:
        directions = points[..., :3] / np.linalg.norm(points[..., :3], axis=-1, keepdims=True)
        rays = self._wave.rays(np.concatenate([directions, points[..., 3:]], axis=-1))
        gains = self._directivity.gains(directions, rays)
        gains = gains * (np.abs(gains) > ROUNDING * self._peak**0.5)
        return gains if self.bins > 1 else gains[..., 0, :, :]
