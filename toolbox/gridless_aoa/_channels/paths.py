"""What `estimate_channel` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._channels.model import Model, rebuilt
from gridless_aoa._estimation.results import Estimate, angle_stds
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._spaces.angles import convention_line
from gridless_aoa._spaces.directions import Ambiguity
from gridless_aoa._types import ComplexArray, RealArray

AXES = "delay", "azimuth", "elevation", "departure_azimuth", "departure_elevation", "doppler"
TIME_UNITS = ("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Paths(Estimate):
    """The paths of a channel, strongest first. The fields of `Estimate` describe their arrival.

    Without a transmitter or times, the fields of the departure or the Doppler shift are None.

    Attributes
    ----------
    amplitudes
        ``(K,)`` or ``(K, snapshots)`` complex gains, at the carrier and at time zero.
    delay, delay_std, doppler, doppler_std
        ``(K,)`` seconds and hertz, and their standard deviations.
    departure_azimuth, departure_elevation, departure_directions
        The way in which each path leaves the transmitter. ``departure_std``,
        ``departure_error_covariance`` and ``departure_ambiguities`` are as for the arrival.
    first
        The index of the earliest credible path, or None if there is none.
    delay_range, doppler_range
        The ends of the ranges that were searched. A path beyond one comes back inside it.
    noise_variance
        Of the white noise alone, in each sample.
    diffuse_share
        The share of diffuse scattering in the channel's power, which leaves out the white noise.
    """

    delay: RealArray
    delay_std: RealArray
    doppler: RealArray | None = None
    doppler_std: RealArray | None = None
    departure_azimuth: RealArray | None = None
    departure_elevation: RealArray | None = None
    departure_directions: RealArray | None = None
    departure_std: RealArray | None = None
    departure_error_covariance: RealArray | None = None
    departure_ambiguities: tuple[Ambiguity, ...] = ()
    first: int | None = None
    delay_range: tuple[float, float] = (0.0, math.inf)
    doppler_range: tuple[float, float] | None = None
    diffuse_share: float = 0.0
    _model: Model | None = field(default=None, repr=False)
    _measured: ComplexArray | None = field(default=None, repr=False)

    def response(
        self, frequencies: ArrayLike | None = None, times: ArrayLike | None = None
    ) -> ComplexArray:
        """Rebuild the channel from its paths, with the axes of the measured response.

        ``frequencies`` and ``times`` are any others, in hertz and seconds. By default they are
        those that were measured. Diffuse scattering and noise are left out.
        """
        response = rebuilt(parts_of(self)[0], frequencies, times)
        return response if self.amplitudes.ndim == 2 else response[..., 0]

    @property
    def departure_azimuth_std(self) -> RealArray | None:
        """The standard deviation of each departure's azimuth, in degrees."""
        return self._departure_stds(0)

    @property
    def departure_elevation_std(self) -> RealArray | None:
        """The standard deviation of each departure's elevation, in degrees."""
        return self._departure_stds(1)

    @property
    def spreads(self) -> dict[str, float]:
        """The paths' rms spread on each axis, weighted by power: seconds, degrees and hertz.

        The keys are the names of the fields. Angles have the circular spread of 3GPP TR 38.901.
        """
        axes = {name: getattr(self, name) for name in AXES}
        return {
            name: _spread(self.powers, values, circular=name not in ("delay", "doppler"))
            for name, values in axes.items()
            if values is not None
        }

    @property
    def delay_spread(self) -> float:
        """The rms delay spread of the paths, in seconds."""
        return self.spreads["delay"]

    @property
    def azimuth_spread(self) -> float:
        """The circular spread of the arrivals' azimuths, in degrees."""
        return self.spreads["azimuth"]

    @property
    def elevation_spread(self) -> float:
        """The circular spread of the arrivals' elevations, in degrees."""
        return self.spreads["elevation"]

    def _departure_stds(self, axis: int) -> RealArray | None:
        covariance, elevation = self.departure_error_covariance, self.departure_elevation
        if covariance is None or elevation is None:
            return None
        return angle_stds(covariance, self.departure_ambiguities, elevation)[:, axis]

    def _table(self) -> tuple[dict[str, list[str]], str]:
        unit, seconds = delay_unit(self)
        columns = {"path": [f"{'*' * (k == self.first)}{k}" for k in range(len(self))]}
        columns[f"delay {unit}"] = [f"{delay:z.3f}" for delay in self.delay / seconds]
        columns[f"std {unit}"] = [f"{std:.2g}" for std in self.delay_std / seconds]
        columns |= _angle_columns("", self.azimuth, self.elevation, self.std)
        around, above, std = self.departure_azimuth, self.departure_elevation, self.departure_std
        if around is not None and above is not None and std is not None:
            columns |= _angle_columns("dep. ", around, above, std)
        if self.doppler is not None and self.doppler_std is not None:
            columns["doppler Hz"] = [f"{shift:z.2f}" for shift in self.doppler]
            columns["std Hz"] = [f"{std:.2g}" for std in self.doppler_std]
        columns["power dB"] = [f"{level:z.1f}" for level in 10 * np.log10(self.powers + 1e-300)]
        spreads, (low, high) = self.spreads, np.divide(self.delay_range, seconds)
        lines = [
            f"method {self.method}, residual {self.residual:.2g}, noise variance "
            f"{self.noise_variance:.2g}, diffuse share {self.diffuse_share:.0%}",
            f"range of delay {low:.4g} to {high:.4g} {unit}",
        ]
        if self.doppler_range is not None:
            lines[1] += ", and of doppler {:.4g} to {:.4g} Hz".format(*self.doppler_range)
        if len(self):
            lines[1] += "; * marks the first path" * (self.first is not None)
            lines.append(
                f"spread of delay {spreads['delay'] / seconds:.3g} {unit}, of azimuth "
                f"{spreads['azimuth']:.1f}°, of elevation {spreads['elevation']:.1f}°"
            )
        if self.certificate is not None:
            lines.append(f"certificate: {self.certificate}")
        return columns, "\n".join(lines)

    def _notes(self) -> list[str]:
        return [*(f"Warning: {warning}" for warning in self.warnings), angles_line(self)]


def parts_of(paths: Paths) -> tuple[Model, ComplexArray]:
    """Return the paths' model, and the response that it was fitted to."""
    assert paths._model is not None
    assert paths._measured is not None
    return paths._model, paths._measured


def points_of(paths: Paths, manifold: Manifold) -> RealArray:
    """Return the paths as the points of a channel's manifold."""
    return manifold.space.given(**{name: getattr(paths, name) for name in AXES})


def angles_line(paths: Paths) -> str:
    """Return the line that goes under the table."""
    departing = "; departures along the path" * (paths.departure_azimuth is not None)
    return convention_line().replace("toward the source", "toward the arriving wave") + departing


def delay_unit(paths: Paths) -> tuple[str, float]:
    """Return the unit in which the delays read best, and its seconds."""
    longest = np.abs(paths.delay).max() if len(paths) else paths.delay_range[1]
    longest = max(longest, (paths.delay_range[1] - paths.delay_range[0]) / 100)
    return next((each for each in TIME_UNITS if longest < 1e4 * each[1]), TIME_UNITS[-1])


def _angle_columns(
    prefix: str, azimuth: RealArray, elevation: RealArray, std: RealArray
) -> dict[str, list[str]]:
    return {
        f"{prefix}azimuth°": [f"{angle:.2f}" for angle in azimuth.round(2) % 360],
        f"{prefix}elevation°": [f"{angle:z.2f}" for angle in elevation],
        f"{prefix}std°": [f"{each:.2g}" for each in std],
    }


def _spread(powers: RealArray, values: RealArray, *, circular: bool) -> float:
    if not powers.any():
        return math.nan
    weights = powers / powers.sum()
    if not circular:
        return math.sqrt(weights @ (values - weights @ values) ** 2)
    length = abs(weights @ np.exp(1j * np.radians(values)))
    return math.degrees(math.sqrt(max(0.0, -2 * math.log(length + 1e-300))))
