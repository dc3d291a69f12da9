"""Simulated scenes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._analysis.placing import Placing, placed
from gridless_aoa._arrays.array import Array
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._arrays.where import checked_where
from gridless_aoa._channels.model import Model
from gridless_aoa._checks import finite_array, non_negative, number, whole
from gridless_aoa._errors import InputError
from gridless_aoa._limits import MAX_VALUES
from gridless_aoa._spaces.space import Space
from gridless_aoa._types import ComplexArray, RealArray

PLACEMENT_TRIES = 200
CANDIDATES = 64


@dataclass(frozen=True, eq=False)
class Scene:
    """Simulated data and their truth.

    ``azimuth``, ``elevation`` and ``directions`` are None for a scene on integer indices, and
    ``frequencies`` is None for a scene on an `Array`. With one snapshot, ``data`` is ``(outputs,)``
    and ``amplitudes`` is ``(K,)``; with more, each has a second axis. Only sources in the near
    field have a ``distance`` and ``positions``. Only a channel has the last five fields, and its
    ``data`` have the axes that `estimate_channel` takes.
    """

    data: ComplexArray = field(repr=False)
    amplitudes: ComplexArray = field(repr=False)
    noise_variance: float
    azimuth: RealArray | None = None
    elevation: RealArray | None = None
    directions: RealArray | None = field(default=None, repr=False)
    frequencies: RealArray | None = None
    distance: RealArray | None = None
    positions: RealArray | None = field(default=None, repr=False)
    delay: RealArray | None = None
    doppler: RealArray | None = None
    departure_azimuth: RealArray | None = None
    departure_elevation: RealArray | None = None
    departure_directions: RealArray | None = field(default=None, repr=False)


def simulate(
    array: Array | ArrayLike,
    *,
    sources: int | None = None,
    azimuth: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    separation: float = 0.0,
    amplitudes: ArrayLike | None = None,
    snapshots: int | None = None,
    coherent: bool = False,
    snr: float | None = None,
    seed: int = 0,
    transmitter: Array | None = None,
    times: ArrayLike | None = None,
    delay: ArrayLike | None = None,
    doppler: ArrayLike | None = None,
    departure_azimuth: ArrayLike | None = None,
    departure_elevation: ArrayLike | None = None,
) -> Scene:
    """Simulate point sources, or the paths of a channel, in white noise.

    Parameters
    ----------
    array
        An `Array`, or ``(sensors, d)`` integer indices for a scene of frequencies.
    sources, separation
        Draw this many sources uniformly, at least this far apart: in degrees, or in cycles.
    azimuth, elevation, frequencies
        Or place them here. The elevation defaults to 0. Drawn sources may have an ``elevation``
        too: one number, or ``(low, high)``.
    distance
        In metres from the array's centre, for the near field. Placed sources take one number, or
        one each. Drawn ones take one number, or ``(low, high)``. A near source's amplitude is its
        wave's at the centre.
    amplitudes
        ``(K,)`` for the first snapshot, or ``(K, snapshots)`` for all. By default they have
        modulus one and random phases.
    snapshots, coherent
        Later snapshots turn each source's phase at random, or all by one angle if ``coherent``.
    snr
        In dB, per sensor, for a source of amplitude one. By default there is no noise.
    transmitter, times, delay, doppler, departure_azimuth, departure_elevation
        For a channel, whose tones are then ``frequencies``: see `estimate_channel`. Drawn paths
        keep to the inner half of each range, and their ``separation`` is in beamwidths.
    """
    generator = np.random.default_rng(whole(seed, "seed"))
    paths = Placing(transmitter, times, delay, doppler, departure_azimuth, departure_elevation)
    sounder = paths.sounder(array, frequencies, distance, drawn=sources is not None)
    if azimuth is None and (frequencies is None or (sounder and not paths.places)):
        if sources is None:
            raise InputError("The scene has no sources. Give their number, or their azimuth.")
        where = checked_where(None, elevation, distance)
        manifold = sounder.manifold(where) if sounder else manifold_of(array, where)
        count = whole(sources, "sources")
        _check_size(count, count if sounder else len(manifold.coordinates))
        if snapshots is not None:  # before the drawing, which can take long
            _check_size(max(count, manifold.outputs), whole(snapshots, "snapshots", least=1))
        points = _draw(manifold.space, count, non_negative(separation, "separation"), generator)
    else:
        manifold, points = placed(
            sounder or array, azimuth, elevation, distance, frequencies, paths
        )
        if sources not in (None, len(points)):
            raise InputError(f"sources is {sources} but {len(points)} are placed. Leave it out.")
    signals = _signals(amplitudes, len(points), snapshots, coherent, manifold.outputs, generator)
    if sounder:
        gains = signals if signals.ndim == 2 else signals[:, None]
        model = Model.at(
            sounder, manifold, points, gains * manifold.response.phases(points)[:, None]
        )
        data = model.response().reshape(*sounder.shape, *signals.shape[1:])
    else:
        data = (manifold.atoms(points) * manifold.response.phases(points)) @ signals
    variance = 0.0 if snr in (None, math.inf) else noise_variance_at(snr)
    if variance:
        noise = generator.standard_normal((*data.shape, 2)).view(complex)[..., 0]
        data += math.sqrt(variance / 2) * noise
    return Scene(data, signals, variance, **manifold.space.places(points))


def noise_variance_at(snr: object) -> float:
    """Return the variance of noise that lies ``snr`` dB below a source of amplitude one."""
    return 10 ** (-number(snr, "snr", low=-1000, high=1000) / 10)


def given_amplitudes(amplitudes: ArrayLike, count: int) -> ComplexArray:
    """Check a user's ``(K,)`` or ``(K, snapshots)`` amplitudes."""
    values = np.atleast_1d(finite_array(amplitudes, "amplitudes")).astype(complex)
    if values.ndim > 2 or len(values) != count or 0 in values.shape[1:]:
        raise InputError(
            f"The amplitudes have shape {values.shape}. Give ({count},) or ({count}, snapshots)."
        )
    return values


def _draw(space: Space, count: int, separation: float, generator: np.random.Generator) -> RealArray:
    if separation == 0:
        return space.random_points(count, generator)
    for _ in range(PLACEMENT_TRIES):
        points = space.random_points(0, generator)
        while len(points) < count:
            candidates = space.random_points(CANDIDATES, generator)
            clear = (space.distances(candidates[:, None], points[None]) >= separation).all(axis=1)
            if not clear.any():
                break
            points = np.vstack([points, candidates[clear.argmax()]])
        else:
            return points
    raise InputError(f"{count} sources do not fit {separation:g} apart. Lower one of the two.")


def _signals(
    amplitudes: ArrayLike | None,
    count: int,
    snapshots: int | None,
    coherent: bool,
    outputs: int,
    generator: np.random.Generator,
) -> ComplexArray:
    def phases(*shape: int) -> ComplexArray:
        return np.exp(2j * np.pi * generator.random(shape))

    first = phases(count) if amplitudes is None else given_amplitudes(amplitudes, count)
    if first.ndim == 2:
        if snapshots not in (None, first.shape[1]):
            raise InputError(
                f"snapshots is {snapshots} but the amplitudes have {first.shape[1]}. Leave it out."
            )
        return first
    length = 1 if snapshots is None else whole(snapshots, "snapshots", least=1)
    _check_size(max(outputs, count), length)
    if length == 1:
        return first
    turns = phases(1 if coherent else count, length)
    turns[:, 0] = 1
    return first[:, None] * turns


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_VALUES:
        raise InputError(
            f"The scene would hold {rows * columns:,} values, and the limit is {MAX_VALUES:,}. "
            "Simulate fewer snapshots or sources at a time."
        )
