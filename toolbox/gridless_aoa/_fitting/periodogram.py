"""A channel's residual along the delay, for the fit of its profile."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from gridless_aoa._fitting.delay_profile import Profile, fit_profile
from gridless_aoa._fitting.detection import spread
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._responses.kronecker import split
from gridless_aoa._responses.manifold import Manifold, folded
from gridless_aoa._responses.product_scan import beams_along, powers_of
from gridless_aoa._types import ComplexArray, RealArray

LEAST_KEPT = 0.1
"""Paths are taken to leave at least this share of the noise at their delay."""

_KERNELS: WeakKeyDictionary[Manifold, tuple[RealArray, RealArray]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Periodogram:
    """``beams`` has the other factors' axes, the columns, and then the delays of a whole range.

    ``shares`` is how much of an independent sample each delay is. ``own_errors`` is each path's
    own part of the profile's errors, at its delay.
    """

    beams: ComplexArray
    shares: RealArray
    profile: Profile
    own_errors: RealArray


def delay_axis(manifold: Manifold) -> tuple[int, Manifold]:
    """Return which factor is that of the tones, and its manifold over a whole range of delays."""
    axis = [factor.response.echoes for factor in manifold.factors].index(True)
    return axis, manifold.factors[axis].unlimited or manifold.factors[axis]


def taper_of(tones: Manifold) -> RealArray:
    """Without one, the sidelobes of strong scattering would pass for many independent samples."""
    places = tones.coordinates[:, 0]
    taper = np.sin(np.pi * (places - places.min() + 1) / (np.ptp(places) + 2))
    return taper / np.sqrt(np.mean(taper**2))


def periodogram_of(fit: Projection, snapshots: int) -> Periodogram:
    """Transform the residual, and fit its profile."""
    manifold = fit._manifold
    axis, tones = delay_axis(manifold)
    taper, (kernel, plain) = taper_of(tones), _kernels(tones)
    tensor = np.moveaxis(folded(manifold, fit.residual), axis, -1)
    beams = beams_along(tones, np.multiply(tensor, taper, dtype=np.complex64, order="C"))
    own: RealArray = np.zeros((2, 0, len(kernel)))
    if len(fit):  # the periodograms of each path, and of its derivative by the delay
        tilted = taper * tones.coordinates[:, 0]
        tapers = np.array([taper, tilted / np.sqrt(np.mean(tilted**2))])[:, None]
        atoms = tones.atoms(split(manifold.factors, fit.points)[axis][1])
        own = np.abs(beams_along(tones, tapers * atoms.T)) ** 2 / manifold.outputs
    taken = (1 + manifold.unknowns / (2 * snapshots)) * own[0].sum(axis=0, dtype=float)
    kept = np.maximum(1 - taken, LEAST_KEPT)
    looks = manifold.outputs // tones.outputs * snapshots * kept
    powers = powers_of(beams.reshape(-1, len(kernel))) / looks
    # Close paths may cancel, and then count only for what they explain.
    paths = fit.contributions @ own / snapshots
    # What repeats in every snapshot is as uncertain as in one.
    steady = float(spread(fit.residual, manifold.outputs - len(fit), snapshots)) ** 2
    looks = looks / (kernel.sum() * max(snapshots * steady, 1))
    profile = fit_profile(powers, looks, paths, kernel, plain)
    peaks = profile.shares[0] * fit.contributions * own[0].max(axis=1) / snapshots
    return Periodogram(beams, kept / kernel.sum(), profile, peaks)


def _kernels(tones: Manifold) -> tuple[RealArray, RealArray]:
    """Return the periodogram of one path, with the taper and without."""
    if tones not in _KERNELS:
        middle = len(tones.grid()) // 2
        atom = tones.atoms(tones.grid()[[middle]])
        both = (tones.scan(each).astype(float) for each in (taper_of(tones)[:, None] * atom, atom))
        tapered, plain = (np.roll(powers / powers.max(), -middle) for powers in both)
        _KERNELS[tones] = tapered, plain
    return _KERNELS[tones]
