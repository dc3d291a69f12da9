"""What a recording's eigenvalues say, with no model of the array: its signals and its noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridless_aoa._calibration.recordings import Reduced
from gridless_aoa._types import ComplexArray, RealArray

ROUNDING = 1e-12
"""An eigenvalue below this share of the largest is rounding, in single precision."""

TRUSTED_SNAPSHOTS = 10
"""For each output. With more, the small differences between channels' noise would be signals."""

SAMPLED_RECORDINGS = 32
"""So many are plenty to measure each channel's noise."""

NOISE_ROUNDS, SETTLED_NOISE = 20, 0.02
"""The channels' noise is measured anew until its logarithm changes by less than this."""

CLEAR = 1.5
"""Only signals this far above the noise's edge count. A fainter one settles on a single channel."""

NOISE_MARGIN = math.log(2)
"""A channel's noise is that of the others, or follows its power, or lies between: within 3 dB.
With no bound, a second source would make one channel seem free of noise, and decide alone."""


@dataclass(frozen=True, eq=False)
class Subspace:
    """The leading ``(bins, outputs, rank)`` eigenvectors, and the ``energies`` along all.

    ``noise`` is the variance of one value in each bin. It is zero where nothing shows it.
    """

    vectors: ComplexArray
    energies: RealArray
    noise: RealArray
    snapshots: RealArray

    @property
    def edge(self) -> RealArray:
        """The largest energy that noise alone gives, by the law of Marchenko and Pastur."""
        return self.noise * (math.sqrt(self.vectors.shape[1]) + np.sqrt(self.snapshots)) ** 2


def subspace_of(recording: Reduced, whitening: RealArray, rank: int) -> Subspace:
    """Split a recording, with each output times its ``whitening``, into signals and noise."""
    vectors, values, _ = np.linalg.svd(whitening[:, None] * recording.columns, full_matrices=False)
    energies, snapshots = values**2, recording.snapshots
    freedom = (len(whitening) - rank) * (snapshots - rank)
    noise = energies[:, rank:].sum(axis=1) / np.where(freedom > 0, freedom, np.inf)
    return Subspace(vectors[..., :rank], energies, noise, snapshots)


def equalised(recording: Reduced, rank: int) -> Subspace:
    """Split a recording at equal power in all channels, where one noisy channel is no signal."""
    return subspace_of(recording, _powers([recording]) ** -0.5, rank)


def _powers(recordings: Sequence[Reduced]) -> RealArray:
    """Return each channel's power, over the median one's."""
    energies = np.sum([np.vecdot(r.columns, r.columns).real.sum(axis=0) for r in recordings], 0)
    energies += ROUNDING * energies.max()
    return energies / np.median(energies)


def count_signals(recordings: Sequence[Reduced]) -> list[int]:
    """Return each recording's rank. Wrong gains do not change it. Coherent sources count as one.

    Unequal noise passes for signals, so the lowest rank under three forms of noise is taken.
    """
    forms = np.ones(1), _powers(recordings) ** -0.5, whitening_of(recordings, [1] * len(recordings))
    return [min(_rank(each, whitening) for whitening in forms) for each in recordings]


def _rank(recording: Reduced, whitening: RealArray) -> int:
    """Count by minimum description length (Wax and Kailath), summed over the bins."""
    outputs, snapshots = recording.columns.shape[1], int(recording.snapshots.min())
    size = min(outputs, snapshots)
    looks = min(max(outputs, snapshots), TRUSTED_SNAPSHOTS * outputs)
    values = np.linalg.svd(whitening[:, None] * recording.columns, compute_uv=False)[:, :size] ** 2
    values = np.pad(values, [(0, 0), (0, size - values.shape[1])])
    values = np.maximum(values, ROUNDING * values.max())
    ranks = np.arange(size)
    sums, logs = (np.cumsum(v[:, ::-1], axis=1)[:, ::-1] for v in (values, np.log(values)))
    scatter = (size - ranks) * np.log(sums / (size - ranks)) - logs
    lengths = looks * scatter.mean(axis=0) + ranks * (2 * size - ranks) * math.log(looks) / 2
    return int(lengths.argmin()) if size > 1 else 1


def whitening_of(recordings: Sequence[Reduced], ranks: Sequence[int]) -> RealArray:
    """Return the factor for each output that makes their noise equal, by factor analysis.

    Noise that enters before a channel's gain grows with it. Left so, it would pass for more gain.
    """
    outputs = recordings[0].columns.shape[1]
    noisy = [
        (each, rank)
        for each, rank in zip(recordings, ranks, strict=True)
        if (outputs - rank) ** 2 >= outputs and each.columns.shape[2] > rank
    ]
    noisy = noisy[:: 1 + len(noisy) // SAMPLED_RECORDINGS]
    parts = [(equalised(each, rank), rank) for each, rank in noisy]
    clear = [part.energies[:, rank - 1] > CLEAR * part.edge for part, rank in parts]
    powers = np.log(_powers(recordings))
    lowest, highest = np.minimum(powers, 0) - NOISE_MARGIN, np.maximum(powers, 0) + NOISE_MARGIN
    levels, looks = np.zeros(outputs), 0.0
    for _ in range(NOISE_ROUNDS):
        found, expected, looks = np.zeros(outputs), np.zeros(outputs), 0.0
        for (each, rank), has_signals in zip(noisy, clear, strict=True):
            whitening = np.exp(-levels / 2)
            part = subspace_of(each, whitening, rank)
            shown = has_signals & (part.noise * each.snapshots > ROUNDING * part.energies[:, 0])
            vectors, columns = part.vectors[shown], whitening[:, None] * each.columns[shown]
            left = columns - vectors @ (vectors.conj().mT @ columns)
            energies = np.vecdot(left, left).real
            found += (outputs - rank) * (energies / energies.sum(1, keepdims=True)).sum(axis=0)
            expected += (1 - np.vecdot(vectors, vectors).real).sum(axis=0)
            looks += float((each.snapshots[shown] - rank).sum())
        if looks == 0:  # no noise to measure, or so little else that the powers are the noise
            is_faint = bool(noisy) and not np.concatenate(clear).any()
            levels, looks = powers * is_faint, sum(each.snapshots.sum() for each, _ in noisy)
            break
        moved = levels + np.log((found + ROUNDING) / (np.abs(expected) + ROUNDING))
        moved = (moved - np.median(moved)).clip(lowest, highest)
        levels, change = moved, np.abs(moved - levels).max()
        if change < SETTLED_NOISE:
            break
    # Keep only the part of the differences that chance does not explain (James and Stein).
    real = max(1 - 1 / (looks * levels.var() + ROUNDING), 0.0)
    return np.exp(-real * levels / 2)
