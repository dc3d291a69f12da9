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
    """A symmetric matrix, given as its ``diagonal`` and its first ``rows``.

    Off the diagonal, the remaining block is zero. A Schur complement eliminates it, so the work
    grows in proportion to its size. The diagonal of ``rows`` is not read. Row i belongs to the
    parameter ``order[i]``.
    """

    rows: RealArray
    diagonal: RealArray
    order: IntArray

    def step(self, gradient: RealArray, free: NDArray[np.bool_], damping: float) -> RealArray:
        """Solve for the ``free`` parameters, with the diagonal raised by the share ``damping``."""
        from scipy.linalg import lapack

        scales = free[self.order] / np.sqrt(self.diagonal * (1 + damping) + 1e-300)
        reduced, border = self._reduced(scales)
        scaled = scales * gradient[self.order]
        first, rest = scaled[: len(reduced)], scaled[len(reduced) :]
        if len(first):
            first[:] = lapack.dgesv(reduced, first - border @ rest)[2]
            rest -= first @ border
        step = np.empty_like(scaled)
        step[self.order] = scales * scaled
        return step

    def inverse(self) -> RealArray:
        """Return the block of the inverse that belongs to the first rows."""
        scales = 1 / np.sqrt(self.diagonal * (1 + LEAST_DAMPING) + 1e-150)
        first = scales[: len(self.rows)]
        return np.linalg.inv(self._reduced(scales)[0]) * np.outer(first, first)

    def _reduced(self, scales: RealArray) -> tuple[RealArray, RealArray]:
        """Scale the matrix and set its diagonal to one. Return the complement and the border."""
        size = len(self.rows)
        rows = scales[:size, None] * self.rows * scales
        rows.flat[:: len(scales) + 1] = 1
        border = rows[:, size:]
        return rows[:, :size] - border @ border.T, border
