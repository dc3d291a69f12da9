"""Diffuse scattering on a channel's other axes: its spectra, its steadiness and its texture.

All are measured at the delays where it shows above the noise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridless_aoa._fitting.delay_profile import EVIDENCE, Profile
from gridless_aoa._fitting.detection import spread
from gridless_aoa._fitting.peaks import beam_power
from gridless_aoa._fitting.periodogram import Periodogram
from gridless_aoa._fitting.projection import energy_of
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.product_scan import beams_along, powers_of
from gridless_aoa._types import ComplexArray, RealArray

FAINT = 0.2
"""Diffuse power below this share of the floor says little."""

MOST_LOOKS = 512
"""So many looks give a spectrum to 5%."""

FLOOR_LOOKS, UNEVEN = 256, 8.0
"""So many looks test the floor. It is uneven by this factor more than chance, or else white."""

TEXTURE_BEAMS = 2**17
"""So many beams tell the texture."""

MOST_TEXTURE, OUTLIER = 0.5, 12.0
"""That of a few scatterers in each beam. Fewer are paths, as is a beam so far above the mean."""


class Spectrum:
    """The diffuse power in each beam of one axis, with a mean of one.

    It is that of some ``columns``, which hold the ``floor`` of noise too. It is drawn toward one by
    the rule of James and Stein, so that ``trust`` is zero if chance would make it as uneven.
    """

    def __init__(self, factor: Manifold, columns: ComplexArray, floor: float, looks: float) -> None:
        if (size := columns.shape[1]) > 4 * MOST_LOOKS:
            few = columns[:, np.random.default_rng(0).choice(size, 4 * MOST_LOOKS, replace=False)]
            columns = few * (np.linalg.norm(columns) / np.linalg.norm(few))
            looks = min(looks, MOST_LOOKS)
        self._factor, self._columns, self._floor, self.looks = factor, columns, floor, looks
        beams = factor.scan(columns).astype(float)
        self.trust = max(1 - 2 / (looks * float(np.mean((beams - floor - 1) ** 2)) + 1e-300), 0)
        self.on_grid = self._drawn(beams)

    def __call__(self, points: RealArray) -> RealArray | float:
        return self._drawn(beam_power(self._factor, self._columns, points)) if self.trust else 1.0

    def _drawn(self, beams: RealArray) -> RealArray:
        return np.maximum(1 + self.trust * (beams - self._floor - 1), 1 / (1 + self.looks))


class DiffuseField:
    """The diffuse part of a periodogram, on the ``factors`` that are not the tones'.

    Attributes
    ----------
    spectra
        One for each factor.
    looks
        As how many snapshots it counts. Scatterers that keep still give only one.
    samples
        From how many independent samples its power in a beam is known.
    freedom
        How many it would have, if it were white on the factors.
    narrowing, price
        By what factor it has fewer, and the description length of the spectra that say so.
    texture
        The variance of its power from beam to beam, beyond that of a Gaussian.
    """

    def __init__(
        self, factors: Sequence[Manifold], seen: Periodogram, profile: Profile, snapshots: int
    ) -> None:
        self._factors, self._snapshots = factors, snapshots
        power = profile.seen
        shows: RealArray
        floors: RealArray = profile.floor + profile.errors
        shows, others = power / (floors + power), math.prod(f.outputs for f in factors)
        chosen = np.flatnonzero(power >= min(FAINT * profile.floor, power.max()))
        delays = float(seen.shares[chosen] @ shows[chosen] ** 2)
        self.freedom = others * max(delays, 1.0)
        self.samples = max(others * (seen.shares @ shows) ** 2 / (seen.shares @ shows**2), 0.5)
        stride = 1 + len(chosen) // (2 * MOST_LOOKS)
        power, floors, shows = (each[chosen[::stride]] for each in (power, floors, shows))
        beams, weights = seen.beams[..., chosen[::stride]], shows**2 / power / (shows @ shows)
        diffuse, floor = beams * np.sqrt(weights), float(floors @ weights)
        table = np.moveaxis(diffuse, -2, -1).reshape(-1, diffuse.shape[-2])
        steady = float(spread(table, math.ceil(self.samples), snapshots)) * (1 + floor)
        self.looks = 1 / max(min(steady, 1) ** 2, 1 / snapshots)
        self.spectra = []
        for axis, factor in enumerate(factors):
            rest = others // factor.outputs
            columns = np.moveaxis(diffuse, axis, 0).reshape(factor.outputs, -1)
            looks = delays * rest * self.looks
            own = Spectrum(factor, columns / math.sqrt(rest * snapshots), floor, looks)
            self.samples = 1 / (1 / self.samples + own.trust**2 * self.looks / own.looks)
            self.spectra.append(own)
        self.narrowing = math.prod(max(float(np.mean(g.on_grid**2)), 1) for g in self.spectra)
        sizes = (f.outputs for f, own in zip(factors, self.spectra, strict=True) if own.trust)
        self.price = sum(sizes) * math.log1p(float(power.max()) / profile.floor)
        self.texture = self._texture(beams, power, floors, min(stride * seen.shares.max(), 1))

    def _texture(
        self, beams: ComplexArray, level: RealArray, floors: RealArray, share: float
    ) -> float:
        """``share`` is how much of an independent sample each delay is."""
        most = (TEXTURE_BEAMS / len(level) / beams.shape[-2]) ** (1 / len(self._factors))
        for factor, spectrum in zip(self._factors, self.spectra, strict=True):
            stride = math.ceil(len(factor.grid()) / most)
            beams = beams_along(factor, np.moveaxis(beams, 0, -1))[..., ::stride]
            level, floors = np.multiply.outer(level, spectrum.on_grid[::stride]), floors[..., None]
            share *= min(factor.outputs / beams.shape[-1], 1)
        # A faint tail holds single scatterers. Those are paths, and say nothing of the rest.
        weights = (level * (level / (floors + level)) ** 2).ravel()
        weights /= weights.sum()
        ratios = powers_of(beams.reshape(len(beams), -1)) / (floors + level).ravel()
        ratios = np.minimum(ratios / self._snapshots, OUTLIER)
        first, second, fourth = (weights @ ratios**power for power in (1, 2, 4))
        # A path or two that are not yet fitted prove no texture.
        chance = math.sqrt(abs(fourth - second**2) * (weights @ weights) / share)
        excess = (second - 1.5 * chance) / (first**2 + 1e-300) / (1 + 1 / self.looks) - 1
        return min(max(float(excess), 0), MOST_TEXTURE)


def with_white_floor(factors: Sequence[Manifold], seen: Periodogram) -> Profile:
    """Return the profile. If its floor is uneven on a factor, most of that is diffuse too.

    A reverberation that outlasts the range of delays is so, and so is a jammer.
    """
    profile, lowest = seen.profile, 1.0
    quiet = np.flatnonzero(profile.seen + profile.errors < profile.floor)
    if len(quiet) == 0:
        return profile
    chosen = quiet[:: math.ceil(1 / seen.shares.max())]  # these are independent
    random = np.random.default_rng(0)
    for axis, factor in enumerate(factors):
        beams = np.moveaxis(seen.beams, axis, 0)
        rest = (*beams.shape[1:-1], len(chosen))
        size = math.prod(rest)
        *places, delays = np.unravel_index(random.choice(size, min(size, FLOOR_LOOKS), False), rest)
        columns = np.moveaxis(beams, 0, -1)[(*places, chosen[delays])].T
        spectrum = factor.scan(columns) * (factor.outputs / (energy_of(columns) + 1e-300))
        if np.mean((spectrum - 1) ** 2) > max(UNEVEN / columns.shape[1], FAINT**2):
            lowest = min(lowest, float(spectrum.min()), 0.5)
    moved = (1 - max(lowest, 1e-3)) * profile.floor
    return replace(
        profile,
        floor=profile.floor - moved,
        seen=profile.seen + moved,
        plain=profile.plain + moved,
        price=profile.price + EVIDENCE * (moved > 0),
    )


def with_texture(threshold: float, variance: float) -> float:
    """Raise a threshold for a power that itself has a gamma distribution, as in K-clutter.

    The likeliest false alarm has the power s, for which ``2 (s − 1) − log s = threshold variance``.
    """
    if variance == 0:
        return threshold
    power = 1 + threshold * variance
    for _ in range(6):
        power -= (2 * (power - 1) - math.log(power) - threshold * variance) / (2 - 1 / power)
    return power * (power - 1) / variance
