"""Tells a receiver's constant offset from a source whose amplitude is constant.

Both show only in the mean of the snapshots. The part of it that the varying signals explain is no
new source. The rest is steady sources if it is a few waves, and an offset if it is not, or if it
is equal in all channels. Only a signal that varies makes it safe to remove.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._estimation.data import compress
from gridless_aoa._estimation.problem import Problem
from gridless_aoa._fitting.criterion import SMALL_ERROR
from gridless_aoa._fitting.detection import RARELY, noise_peak
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.projection import energy_of
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._notice import Notice, remark
from gridless_aoa._responses.manifold import Manifold, combined
from gridless_aoa._types import BoolArray, ComplexArray

FEWEST_SNAPSHOTS = 4
"""A mean, a signal and the noise take one each. In fewer, every source is steady by chance."""

GLANCE, GLANCE_RATIO = 0.02, 1.5
"""The quick test passes this share of ordinary scenes on, or a mean of this many times a usual
snapshot's own part."""

NOISELESS = 1e-12
"""No receiver has so little noise beside its offset, and rounding hides any less."""

MISMATCH = 0.02
"""The share of a steady source that a fair model of the array may miss: 8° rms of phase."""

CLEAR = 2.0
"""A signal's direction is known if it has this many times the energy of the strongest noise."""


@dataclass(frozen=True)
class Verdict:
    """Whether to remove the mean, and what to say."""

    remove: bool
    notices: tuple[Notice, ...] = ()


KEPT = Verdict(False)
REMOVED = Verdict(
    True,
    (
        remark(
            "offset",
            "Each channel's mean was removed, as a receiver's constant offset. To keep a source "
            "of constant amplitude and phase, give remove_offset=False, or --keep-offset.",
        ),
    ),
)
UNDECIDED = Verdict(
    False,
    (
        Notice(
            "offset",
            "The channels have a constant part, which was kept. It may be a steady source, or a "
            "receiver's offset that gives a false one. Say which with remove_offset=False or "
            "True, or with --keep-offset or --remove-offset.",
        ),
    ),
)


def verdicts(
    manifold: Manifold,
    frames: ComplexArray,
    columns: ComplexArray,
    remove: bool | None,
    equal: ComplexArray | None = None,
) -> list[Verdict]:
    """Judge ``(frames, outputs, snapshots)`` samples Y, whose ``columns`` are factors of Y Yᴴ.

    ``remove`` is the user's choice. ``equal`` is the shape that one offset in all channels has,
    if the rows were turned.
    """
    if remove and frames.shape[-1] == 1:
        raise InputError(
            "One snapshot is its own mean, so removing the offset would leave nothing. Give more "
            "snapshots, or leave out remove_offset, or --remove-offset."
        )
    found = [REMOVED if remove else KEPT] * len(frames)
    if remove is None and frames.shape[-1] >= FEWEST_SNAPSHOTS:
        peaks = np.abs(columns).max(axis=(1, 2), keepdims=True) + 1e-300
        means = frames.mean(axis=-1, dtype=complex, keepdims=True) / peaks
        equal = np.ones(manifold.outputs, complex) if equal is None else equal
        for index in np.flatnonzero(_may_stand_out(columns / peaks, means, frames.shape[-1])):
            varying = compress(varying_part(frames[index])) / peaks[index]
            squares = LeastSquares(manifold, varying, frames.shape[-1] - 1)
            found[index] = _judge(squares, math.sqrt(frames.shape[-1]) * means[index], equal)
    return found


def varying_part(samples: ComplexArray) -> ComplexArray:
    """Return one snapshot fewer, which hold all but the mean. White noise stays white."""
    root = math.sqrt(samples.shape[-1])
    mean = samples.mean(axis=-1, dtype=complex, keepdims=True)
    return samples[..., 1:] - (samples[..., :1] + root * mean) / (root + 1)


def _may_stand_out(columns: ComplexArray, means: ComplexArray, snapshots: int) -> BoolArray:
    """Mark the frames that earn a closer look: by Hotelling's test, or its dual for few columns."""
    outputs = columns.shape[1]
    if outputs < snapshots < 2 * outputs:  # neither has any power here
        return np.ones(len(columns), bool)
    side = columns if snapshots > outputs else columns.mT
    gram = side @ side.conj().mT + NOISELESS * np.eye(side.shape[1])
    if snapshots <= outputs:
        inverse = np.linalg.inv(gram).real
        return np.asarray(inverse.trace(0, 1, 2) > GLANCE_RATIO * inverse.sum(axis=(1, 2)))
    shares = snapshots * (means.conj() * np.linalg.solve(gram, means)).real.sum(axis=(1, 2))
    return np.asarray(shares / outputs > _most(outputs, snapshots - outputs, GLANCE)[0])


@functools.lru_cache(maxsize=1024)
def _most(cells: int, others: int, chance: float = RARELY) -> tuple[float, float]:
    """Return the share of white noise that each of some cells may hold, and all over an other."""
    from scipy.special import betainccinv

    share = float(betainccinv(cells, others, chance))
    return share / cells, others * share / max(1 - share, 1e-300)


def _judge(varying: LeastSquares, mean: ComplexArray, equal: ComplexArray) -> Verdict:
    """``mean`` is a column, scaled so that its noise is that of one snapshot."""
    from scipy.special import gammaincinv

    manifold, snapshots, rank = varying.manifold, varying.snapshots, varying.rank
    if varying.total <= NOISELESS * energy_of(mean) or not mean.any():
        return KEPT
    outputs, (vectors, energies) = manifold.outputs, varying.principal
    cells, edge = (outputs - rank) * (snapshots - rank), math.sqrt(outputs) + math.sqrt(snapshots)
    noise = max(energies[rank:].sum(), NOISELESS * varying.total) / cells
    clear = int((energies[:rank] > CLEAR * noise * edge**2).sum())
    beside = _beside(vectors[:, :clear])
    rest, flat = beside @ mean, beside @ equal[:, None]
    # The signals' directions are measured with errors, which let some of their own mean through.
    along = np.abs(vectors[:, :clear].conj().T @ mean[:, 0]) ** 2
    scatter = noise * (1 + CLEAR * (along / energies[:clear]).sum())
    energy, uneven, allowed = energy_of(rest), _left(rest, flat), _most(len(rest), cells)[1]
    even = energy - uneven > _most(1, cells)[1] * scatter
    if not even and energy <= allowed * scatter:
        return KEPT
    # Half of what a source needs, since noise may supply the other half.
    matters = 2 * energy > noise * snapshots * (noise_peak(manifold, snapshots, FALSE_ALARM) - 1)
    if matters and not (even and uneven <= allowed * scatter):
        # Waves can imitate an equal offset, so where that is nearly all, they get none of it.
        level = uneven < SMALL_ERROR * energy
        view = _beside(flat) @ beside if level else beside
        slack = min(allowed * noise, SMALL_ERROR * uneven) if level else allowed * noise
        atoms = _waves(manifold, view, mean, slack + MISMATCH * energy * (not level))
        if atoms is not None:
            atoms = beside @ atoms
            left, both = _left(rest, atoms), _left(rest, np.hstack([atoms, flat]))
            spare = max(len(rest) - atoms.shape[1] - 1, 1)
            enough = left - both < _most(1, cells)[1] * max(noise, both / spare)
            fits = left <= allowed * noise + SMALL_ERROR * energy
            return KEPT if atoms.size and enough and fits else UNDECIDED
    if rank and _has_signal(varying, noise * cells / gammaincinv(cells, GLANCE), edge):
        return REMOVED
    return UNDECIDED if matters else KEPT


def _waves(
    manifold: Manifold, view: ComplexArray, mean: ComplexArray, slack: float
) -> ComplexArray | None:
    """Return the atoms of the waves that stand out in ``view @ mean``.

    There are none if a wave fits, up to the energy ``slack``, but might by chance. If not even
    that, return None.
    """
    seen, rest = manifold if len(view) == len(mean) else combined(manifold, view), view @ mean
    if not seen.capacity(1):
        return None
    scale = math.sqrt(energy_of(rest) / len(rest))
    problem = Problem(seen, rest / scale, 1)
    if len(points := problem.sparse_fit()[0].points) == 0:
        fit = problem.least_squares.refine(seen.grid()[[seen.scan(problem.data).argmax()]])
        if fit.energy > slack / scale**2:
            return None
    return manifold.atoms(points)


def _has_signal(varying: LeastSquares, noise: float, edge: float) -> bool:
    """Whether the strongest component is well above this white noise, and above unequal noise."""
    snapshots, columns = varying.snapshots, varying.data
    level = columns / (np.linalg.norm(columns, axis=1, keepdims=True) + 1e-150)
    shared = snapshots < 2 * len(columns) or np.linalg.norm(level, 2) * math.sqrt(snapshots) > edge
    return bool(shared and varying.principal[1][0] > noise * edge**2)


def _beside(columns: ComplexArray) -> ComplexArray:
    """Return orthonormal rows that see nothing of these columns."""
    return np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :].conj().T


def _left(column: ComplexArray, atoms: ComplexArray) -> float:
    return energy_of(column - atoms @ np.linalg.lstsq(atoms, column)[0])
