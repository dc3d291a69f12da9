"""The noise in a channel, which differs from place to place.

A beam at the point x holds noise of the variance::

    σ² + D(delay) Π g(x)

D is the profile of diffuse scattering. On each other axis, g is its spectrum, with a mean of one.
A path counts if it passes the F test of the highest beam, for the variance at its own place.
"""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from gridless_aoa._fitting.delay_profile import Profile
from gridless_aoa._fitting.detection import noise_peak, peak_ratio
from gridless_aoa._fitting.diffuse_field import DiffuseField, with_texture, with_white_floor
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.periodogram import delay_axis, periodogram_of
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._responses.kronecker import split
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.product_scan import Levels
from gridless_aoa._types import RealArray

FEWEST_SAMPLES = 10.0
"""A cluster with fewer would make the F test endless, though the errors' own test serves there."""

_KEPT: WeakKeyDictionary[Projection, Scattering] = WeakKeyDictionary()


def is_channel(manifold: Manifold) -> bool:
    """Whether an axis is that of frequency, so that the noise may have a delay profile."""
    return any(factor.response.echoes for factor in manifold.factors)


def scattering_of(squares: LeastSquares, fit: Projection) -> Scattering:
    """Return the model of a channel's residual, which is kept as long as the fit."""
    if fit not in _KEPT:
        _KEPT[fit] = Scattering(squares, fit)
    return _KEPT[fit]


class Scattering:
    """The noise in one residual. ``floor`` is σ², and ``profile`` is None if that is all."""

    def __init__(self, squares: LeastSquares, fit: Projection) -> None:
        manifold = self._manifold = squares.manifold
        self._axis, self._tones = delay_axis(manifold)
        self._snapshots, self._freedom = squares.snapshots, squares.freedom(len(fit))
        self._unmodelled, self._gain = squares.unmodelled + squares.rounding, 1.0
        self.floor = max(fit.energy, squares.rounding) / self._freedom
        self._cost = 1 + math.log(self.floor)
        self.profile: Profile | None = None
        self._points, self._beside = fit.points, np.zeros(len(fit))
        self._field: DiffuseField | None = None
        if fit.energy <= squares.rounding + squares.unmodelled:
            return
        others = [factor for axis, factor in enumerate(manifold.factors) if axis != self._axis]
        profile = with_white_floor(others, seen := periodogram_of(fit, squares.snapshots))
        self._cost = profile.cost
        if profile.price:
            self.floor, self.profile = profile.floor, profile
            delays = split(manifold.factors, fit.points)[self._axis][1]
            self._beside = np.maximum(self._at(profile.errors, delays) - seen.own_errors, 0)
        if not profile.seen.any():
            return
        field = self._field = DiffuseField(others, seen, profile, squares.snapshots)
        # Scattering from few directions has few degrees of freedom, and the paths took some.
        used = float((1 - self.floor / self.variances(fit.points)).sum())
        used *= 1 + manifold.unknowns / (2 * squares.snapshots)
        self._gain = 1 + used * (field.narrowing - 1) / field.freedom

    @property
    def is_diffuse(self) -> bool:
        return self._field is not None

    def variances(self, points: RealArray) -> RealArray:
        """Return the variance of the noise in step with a path at each point."""
        repeats = 1 if self._field is None else self._snapshots / self._field.looks
        return self.floor + repeats * self._diffuse(points)

    def needed(self, false_alarm: float) -> RealArray:
        """Return the energy that noise, and the other paths' errors, could give each path."""
        white, diffuse = self._thresholds(false_alarm)
        steady = self._snapshots * noise_peak(self._tones, 1, false_alarm)
        return white + diffuse * self._diffuse(self._points) + steady * self._beside

    def levels(self, false_alarm: float) -> Levels:
        """Return what is `needed` on the scan's grid."""
        white, diffuse = self._thresholds(false_alarm)
        if self._field is None:
            return Levels(white)
        shapes = [spectrum.on_grid for spectrum in self._field.spectra]
        delays = self._manifold.factors[self._axis].grid()
        shapes.insert(self._axis, diffuse * self._along_delay(delays))
        return Levels(white, shapes)

    def length(self, *, white: bool) -> float:
        """Return the residual's description length: as ``white`` noise, or by its periodogram.

        The two differ by chance, so only one kind compares with another.
        """
        samples, profile, field = (
            self._manifold.outputs * self._snapshots,
            self.profile,
            self._field,
        )
        if white:
            return samples * math.log(self.floor) + self._freedom
        length = samples * (self._cost - 1) + self._freedom
        if profile is None:
            return length
        level = profile.floor + profile.errors + profile.seen
        above = level / level.min() - 1

        def saved(narrowing: float) -> float:
            return samples * float(
                np.mean(np.log1p(above) - np.log1p(narrowing * above) / narrowing)
            )

        # What is not white may fill only some of the snapshots, and few dimensions of the other
        # axes. To say which has its price, or a cluster would describe any path more briefly.
        steady = self._snapshots / (1 if field is None else field.looks)
        narrow = -math.inf if field is None else saved(steady * field.narrowing) - field.price
        length += (
            samples
            * float(np.log1p((self._gain - 1) * profile.seen / level).mean())
            / (1 if field is None else steady * field.narrowing)
        )
        return length + profile.price - max(saved(steady), narrow)

    def _diffuse(self, points: RealArray) -> RealArray:
        if self._field is None or len(points) == 0:
            return np.zeros(len(points))
        parts = [own for _, own in split(self._manifold.factors, points)]
        level = self._along_delay(parts.pop(self._axis))
        for spectrum, own in zip(self._field.spectra, parts, strict=True):
            level = level * spectrum(own)
        return level

    def _along_delay(self, delays: RealArray) -> RealArray:
        assert self.profile is not None
        return self._gain * self._at(self.profile.plain, delays)

    def _at(self, powers: RealArray, delays: RealArray) -> RealArray:
        grid = self._tones.grid()
        places = (delays - grid[0])[:, 0] / self._tones.space.offsets(grid[1], grid[0])
        return np.interp(places, np.arange(len(grid)), powers, period=len(grid))

    def _thresholds(self, false_alarm: float) -> tuple[float, float]:
        """Return the energy that white noise could give, and the factor for the diffuse part."""
        manifold, field, profile = self._manifold, self._field, self.profile
        ratio = peak_ratio(manifold, self._snapshots, self._freedom, false_alarm)
        white = ratio * self._freedom * self.floor + self._unmodelled
        if field is None or profile is None:
            return white, 0.0
        # Only some delays hold the diffuse part, and so only their beams can be false alarms.
        share = float(profile.plain.mean() ** 2 / np.mean(profile.plain**2))
        looks = round(field.looks)
        left = max(round(float(field.samples) / self._gain * looks, 1), FEWEST_SAMPLES)
        ratio = peak_ratio(manifold, looks, left, min(false_alarm / share, 0.5))
        return white, with_texture(ratio * left / looks, field.texture * looks) * self._snapshots
