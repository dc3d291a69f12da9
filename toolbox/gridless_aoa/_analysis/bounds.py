"""The Cramér-Rao bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._analysis.placing import Placing, placed
from gridless_aoa._analysis.scenes import given_amplitudes, noise_variance_at
from gridless_aoa._arrays.array import Array
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._arrays.where import Where
from gridless_aoa._checks import non_negative, whole
from gridless_aoa._errors import InputError
from gridless_aoa._fitting.uncertainty import least_variances
from gridless_aoa._types import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Bound:
    """The least standard deviations of an unbiased estimator.

    ``std`` is ``(K,)`` and compares with a result's: degrees of arc, or cycles. ``azimuth`` and
    ``elevation`` are ``(K,)`` degrees of each angle, and ``frequencies`` is ``(K, d)`` cycles.
    ``distance`` is ``(K,)`` metres. A channel has ``delay`` in seconds, ``doppler`` in hertz, and
    the departure's three figures. Those that do not apply are None.
    Sources that the array cannot tell apart have infinity.
    """

    std: RealArray
    azimuth: RealArray | None = None
    elevation: RealArray | None = None
    frequencies: RealArray | None = None
    distance: RealArray | None = None
    delay: RealArray | None = None
    doppler: RealArray | None = None
    departure_std: RealArray | None = None
    departure_azimuth: RealArray | None = None
    departure_elevation: RealArray | None = None


def crb(
    array: Array | ArrayLike,
    *,
    azimuth: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    known: str | Sequence[str] = (),
    amplitudes: ArrayLike | None = None,
    snapshots: int = 1,
    snr: float | None = None,
    noise_variance: float | None = None,
    transmitter: Array | None = None,
    times: ArrayLike | None = None,
    delay: ArrayLike | None = None,
    doppler: ArrayLike | None = None,
    departure_azimuth: ArrayLike | None = None,
    departure_elevation: ArrayLike | None = None,
) -> Bound:
    """Return the Cramér-Rao bound for unknown, deterministic amplitudes in white noise::

        CRB = σ² / 2 · Re[(Dᴴ Π D) ∘ (C Cᴴ)ᵀ]⁻¹

    D holds the atoms' derivatives, Π projects away from the atoms, and C is the amplitudes.

    Parameters
    ----------
    array
        An `Array`, with ``azimuth`` and ``elevation``; or integer indices, with ``frequencies``.
        A linear array has one unknown a source, the angle from its axis.
    distance
        In metres from the array's centre, for sources in the near field. It is unknown too.
    known
        Of ``"azimuth"``, ``"elevation"`` and ``"distance"``, those that the estimator is told, as
        by ``estimate(..., elevation=0)``. All sources must share such a value.
    amplitudes
        ``(K,)`` for one snapshot, or ``(K, snapshots)``. By default the sources are uncorrelated,
        with power one, over ``snapshots``.
    snr, noise_variance
        Give one. ``snr`` is in dB, per sensor, for a source of amplitude one.
    transmitter, times, delay, doppler, departure_azimuth, departure_elevation
        For a channel, whose tones are then ``frequencies``: see `estimate_channel`.
    """
    paths = Placing(transmitter, times, delay, doppler, departure_azimuth, departure_elevation)
    sounder = paths.sounder(array, frequencies, distance)
    manifold, points = placed(sounder or array, azimuth, elevation, distance, frequencies, paths)
    if known and len(points):
        places = manifold.space.places(points)
        where = _told(places, [known] if isinstance(known, str) else known)
        manifold = sounder.manifold(where) if sounder else manifold_of(array, where)
    if (snr is None) == (noise_variance is None):
        raise InputError("The bound needs the noise. Give either snr or noise_variance.")
    variance = (
        non_negative(noise_variance, "noise_variance") if snr is None else noise_variance_at(snr)
    )
    if not 0 < len(points) < manifold.outputs:
        raise InputError(f"There are {len(points)} sources. Give from 1 to {manifold.outputs - 1}.")
    if amplitudes is None:
        signals: ComplexArray = np.eye(len(points), dtype=complex)
        signals *= math.sqrt(whole(snapshots, "snapshots", least=1))
    else:
        signals = given_amplitudes(amplitudes, len(points)).reshape(len(points), -1)
        if snapshots not in (1, signals.shape[1]):
            raise InputError(
                f"snapshots is {snapshots} but the amplitudes cover {signals.shape[1]}. Give one "
                "column of amplitudes for each snapshot."
            )
        signals = signals * manifold.response.phases(points)[:, None]
    return Bound(
        **manifold.space.bounds(points, least_variances(manifold, points, signals, variance))
    )


def _told(places: dict[str, RealArray], known: Sequence[str]) -> Where:
    """Return the search of an estimator that knows these axes."""
    ends = {"distance": (0.0, math.inf)} if "distance" in places else {}
    for axis in known:
        if axis not in ("azimuth", "elevation", "distance") or axis not in places:
            raise InputError(
                f"known has {axis!r}. Give 'azimuth', 'elevation' or, with a distance, 'distance'."
            )
        if not np.allclose(values := places[axis], values[:1]):
            raise InputError(f"The sources differ in {axis}, so it cannot be fixed. Leave it out.")
        value = round(float(values.mean()), 9)
        ends[axis] = value, value
    return Where(**ends)
