"""Faulty channels, which a count of sources would take for a crowd.

What one inverted, swapped, noisy or mis-scaled channel adds is spread over the whole sky, and a
handful of atoms imitates it. Leaving that channel out explains the same data with fewer sources.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridless_aoa.plugin import LeastSquares, Manifold, Projection, RealArray
from gridless_aoa_sparse._detector import Detector
from gridless_aoa_sparse._tolerances import HEAVY_LOAD, ROUGH, ROUGH_STEPS

MOST_FAULTY = 2
"""Two channels that were swapped are both wrong."""

SPARE_OUTPUTS = 2
"""With fewer outputs beyond the sources, the sound channels fit almost anything."""

SUSPECT, CLEARED = 0.4, 0.75
"""Channels that hold the first share of a residual get a fit without them. They are named if that
removes the second share of what the residual has beyond noise."""


@dataclass(frozen=True)
class Fault:
    """Without ``channels``, the sources of ``fit`` are enough. ``fit`` itself uses all channels."""

    channels: list[int]
    fit: Projection


def find_fault(detector: Detector, fit: Projection, smaller: Sequence[Projection]) -> Fault | None:
    """Return the first of ``smaller`` that is as good as ``fit`` without a channel or two."""
    for start in smaller:
        savings = _savings(detector.manifold, start)
        worst = np.argsort(-savings)
        for size in range(1, min(MOST_FAULTY, len(fit) - len(start)) + 1):
            channels = sorted(worst[:size].tolist())
            suspect = savings[channels].sum() > SUSPECT * start.energy
            if suspect and _is_enough(detector, fit, start, channels):
                return Fault(channels, start)
    return None


def _is_enough(detector: Detector, fit: Projection, start: Projection, channels: list[int]) -> bool:
    """Whether the other channels can test the sources of ``start``, and need no more."""
    squares, count = detector.squares, len(start)
    outputs = squares.manifold.outputs
    sound = outputs - len(channels)
    load = squares.load(count, min(squares.signal_rank(fit), count)) * outputs / sound
    if sound - count < SPARE_OUTPUTS or (load > HEAVY_LOAD and squares.manifold.bins == 1):
        return False
    left = _fit_without(squares, start, channels).energy * (outputs - count) / (sound - count)
    noise = squares.noise_variance(fit) * squares.freedom(count)
    allowed = detector.floor(fit) * math.exp(detector.price(fit, count, white=True))
    return left <= allowed and left - noise < (1 - CLEARED) * (start.energy - noise)


def _savings(manifold: Manifold, fit: Projection) -> RealArray:
    """Return how much less the fit would leave without each channel, at the same points."""
    leverage = np.vecdot(fit.atoms, fit.atoms @ fit.inverse_gram).real
    left = np.vecdot(fit.residual, fit.residual).real
    return manifold.pool(left / np.maximum(1 - leverage, 1e-9), 1)


def _fit_without(squares: LeastSquares, start: Projection, channels: list[int]) -> Projection:
    kept = np.ones(squares.manifold.outputs)
    kept[channels] = 0
    return squares.weighted(kept).refine(start.points, ROUGH, ROUGH_STEPS)
