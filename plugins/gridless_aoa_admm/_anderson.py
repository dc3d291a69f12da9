"""Anderson acceleration of a fixed-point iteration."""

from __future__ import annotations

import numpy as np

from gridless_aoa.plugin import RealArray

MEMORY = 10
"""Past steps kept. Longer histories cost more in each iteration than they save."""

RIDGE = 1e-10
"""Relative to the history's energy. It keeps nearly dependent steps from getting huge weights."""


class Anderson:
    """Extrapolates from past steps, and takes back an extrapolation that raised the residual."""

    def __init__(self, length: int) -> None:
        self._residual_changes = np.empty((MEMORY, length))
        self._image_changes = np.empty((MEMORY, length))
        self._gram = np.empty((MEMORY, MEMORY))
        self.reset()

    def reset(self) -> None:
        """Forget the history, as is due when the iteration itself changes."""
        self._stored = 0
        self._last: tuple[RealArray, RealArray, float] | None = None

    def advance(self, point: RealArray, residual: RealArray) -> RealArray:
        """Return the next point, where the plain iteration would go to ``point + residual``."""
        image, residual = (point + residual).ravel(), residual.ravel()
        energy = float(residual @ residual)
        last, self._last = self._last, (image, residual, energy)
        if last is None:
            return image.reshape(point.shape)
        last_image, last_residual, last_energy = last
        if self._stored and not energy <= last_energy:
            self.reset()
            return last_image.reshape(point.shape)

        slot = self._stored % MEMORY
        self._stored += 1
        used = min(self._stored, MEMORY)
        np.subtract(residual, last_residual, out=self._residual_changes[slot])
        np.subtract(image, last_image, out=self._image_changes[slot])
        changes = self._residual_changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = changes @ changes[slot]
        gram = self._gram[:used, :used]
        ridge = RIDGE * (gram.trace() + energy) + np.finfo(float).tiny
        weights = np.linalg.solve(gram + ridge * np.eye(used), changes @ residual)
        leap = weights @ self._image_changes[:used]
        # Where the residual is flat it cannot tell a wild leap from a good one.
        if not leap @ leap <= image @ image:
            self.reset()
            return image.reshape(point.shape)
        return (image - leap).reshape(point.shape)
