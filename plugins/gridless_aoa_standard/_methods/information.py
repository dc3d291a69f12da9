"""Solves with a Fisher information whose last block is mostly diagonal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridless_aoa.plugin import IntArray, RealArray

LEAST_DAMPING = 1e-13
"""This keeps the information invertible where two sources coincide."""


@dataclass(frozen=True, eq=False)
class Information:
    """A symmetric matrix, of which only the ``rows`` of the ``joint`` parameters are full.

    Among themselves, the parameters that stand ``apart`` have only their ``diagonal``. They are
    eliminated by a Schur complement, so the work grows in proportion to their number.
    """

    rows: RealArray
    diagonal: RealArray
    joint: IntArray
    apart: IntArray

    def step(self, gradient: RealArray, free: NDArray[np.bool_], damping: float) -> RealArray:
        """Solve for the ``free`` parameters, with the diagonal raised by the share ``damping``."""
        scales = free / np.sqrt(np.abs(self.diagonal) * (1 + damping) + 1e-300)
        reduced, border = self._reduced(scales)
        step = scales * gradient
        step[self.joint] = np.linalg.solve(reduced, step[self.joint] - border @ step[self.apart])
        step[self.apart] -= step[self.joint] @ border
        return scales * step

    def inverse(self) -> RealArray:
        """Return the joint parameters' block of the inverse."""
        scales = 1 / np.sqrt(np.abs(self.diagonal) * (1 + LEAST_DAMPING) + 1e-150)
        outer = np.outer(scales[self.joint], scales[self.joint])
        return np.linalg.inv(self._reduced(scales)[0]) * outer

    def _reduced(self, scales: RealArray) -> tuple[RealArray, RealArray]:
        """Scale the matrix and set its diagonal to one. Return the complement and the border."""
        rows = scales[self.joint, None] * self.rows * scales
        block, border = rows.take(self.joint, axis=1), rows.take(self.apart, axis=1)
        block.flat[:: len(block) + 1] = 1
        return block - border @ border.T, border
