"""What directive sensors add to an array: a narrower beam, fewer symmetries, and a front."""

from __future__ import annotations

import numpy as np

from gridless_aoa._responses.directive import Directivity, power_of
from gridless_aoa._responses.response import BLIND_GAIN
from gridless_aoa._spaces.angles import local_frames, spiral
from gridless_aoa._spaces.sphere import principal_axes, upward
from gridless_aoa._spaces.sphere_steps import FLAT
from gridless_aoa._types import ComplexArray, RealArray

PROBES = 200
"""The gains are examined in so many directions, or in fewer if there are very many of them."""

MOST_VALUES = 2**21

LEAST_SHARPNESS = 4.0
"""Sensors that differ at all count as having beams of half a radian, or narrower. Gains that
repeat on the far side, as crossed loops' do, then show as lobes."""

SLIGHT = 0.01
"""Gains whose differences vary by less than this share of their energy count as varying by it."""

SYMMETRIC = 1e-12
"""Gains that differ by less than this share of their energy, or their own error, are the same."""

AS_LOUD = 0.8
"""A flat array keeps its usual side if that gets this share of the power of the best one."""

TURN = 1e-3


class Survey:
    """The gains of a directivity, for ``sensors`` times ``bins`` signals, all over its limits."""

    def __init__(self, directivity: Directivity, signals: int) -> None:
        self._directivity, self._limits = directivity, directivity.limits
        probes = spiral(int(np.clip(MOST_VALUES // signals, 20, PROBES)))
        if self._limits is not None:
            probes = self._limits.clip(probes)
        self._probes, self._gains = probes, directivity.gains(probes)
        self._power = power_of(self._gains)
        self.peak = float(self._power.max())
        self._least = BLIND_GAIN * self.peak

    @property
    def is_isotropic(self) -> bool:
        return bool((self._gains == 1).all()) and self._limits is None

    def sharpness(self) -> float:
        """Return how quickly the gains part from each other, as `Space.sharpness` has it."""
        if self._directivity.common:
            return 0.0
        free = [True, True] if self._limits is None else self._limits.free
        tangents = np.moveaxis(local_frames(self._probes)[:, free], 1, 0)
        turned = self._probes + TURN * tangents
        rates = np.max([self._change(each / np.hypot(1, TURN)) for each in turned], axis=0)
        # In a null, measured gains are noise, so each probe counts by its power.
        weights = np.broadcast_to(self._power, rates.shape)
        rate = float(np.quantile(rates, 0.9, weights=weights, method="inverted_cdf")) / TURN**2
        if rate < 1e-6:
            return 0.0
        # Slight differences, as between two ears, still ripple the beam on their own scale.
        energies = np.linalg.svd(self._gains, compute_uv=False) ** 2
        variance = 1 - float(np.mean(energies[:, 0] / (energies.sum(axis=1) + 1e-300)))
        return max(rate / max(variance, SLIGHT), LEAST_SHARPNESS)

    def symmetry(self, coordinates: RealArray, normals: RealArray | None) -> tuple[RealArray, int]:
        """Return axes, and along how many of them the array tells directions apart.

        A mirror plane or a line must hold the sensors, and leave their gains as they are.
        """
        basis, rank = principal_axes(coordinates)
        if rank == 3 or self._directivity.common:
            return basis, rank
        size = float(np.abs(coordinates).max())
        bases = [basis, np.eye(3), np.eye(3)[[0, 2, 1]], np.eye(3)[[1, 2, 0]]]
        if normals is not None:
            bases.insert(
                1, principal_axes(np.vstack([1e3 * coordinates / (size or 1), normals]))[0]
            )
        for trial in 1, 2:
            for each in map(upward, bases):
                depth = np.abs(coordinates @ each[trial:].T).max()
                if depth <= FLAT * min(1, size) and self._is_unchanged(each, trial):
                    return each, trial
        return basis, 3

    def front(self, basis: RealArray, rank: int, usual: RealArray) -> RealArray:
        """Return the side of a flat array, or of a line, on which the sensors hear best."""
        if rank == 2:
            ahead = self._probes @ usual > 0
            return usual if self._power @ ahead >= AS_LOUD * (self._power @ ~ahead) else -usual
        angles = np.radians(np.arange(0, 360, 5))[:, None]
        sides = np.cos(angles) * usual + np.sin(angles) * np.cross(basis[0], usual)
        power = power_of(self._directivity.gains(sides))
        return usual if power[0] >= AS_LOUD * power.max() else sides[power.argmax()]

    def is_deaf_behind(self, normal: RealArray) -> bool:
        return bool((self._power[self._probes @ normal < 0] <= self._least).all())

    def _is_unchanged(self, basis: RealArray, rank: int) -> bool:
        local = self._probes @ basis.T
        images = [local * [1, 1, -1]]
        if rank == 1:
            cosine, sine = np.cos(1), np.sin(1)
            turn = np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])
            images = [local * [1, -1, -1], local @ turn]
        changes = []
        for image in (each @ basis for each in images):
            known = np.linalg.norm(image - self._probes, axis=1) > FLAT
            known &= (self._power > self._least) & (
                power_of(self._directivity.gains(image)) > self._least
            )
            if self._limits is not None:
                known &= self._limits.contains(image, TURN)
            changes += self._change(image).mean(axis=0)[known].tolist()
        return bool(changes) and float(np.mean(changes)) <= SYMMETRIC + self._directivity.error

    def _change(self, directions: RealArray) -> RealArray:
        """Return the share of the energy that other directions' gains miss, by bin and probe."""
        first, second = _unit(self._gains), _unit(self._directivity.gains(directions))
        overlap = np.vecdot(second.mT, first.mT)[:, None]
        return (np.abs(first - second * overlap) ** 2).sum(axis=1)


def _unit(gains: ComplexArray) -> ComplexArray:
    return gains / (np.linalg.norm(gains, axis=1, keepdims=True) + 1e-150)
