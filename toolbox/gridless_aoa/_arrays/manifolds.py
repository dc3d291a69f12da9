"""From an array, or from integer indices, to a manifold."""

from __future__ import annotations

import functools
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._arrays.array import Array, check_aperture, refuse_repeats
from gridless_aoa._checks import finite_array
from gridless_aoa._errors import InputError
from gridless_aoa._limits import MAX_SENSORS
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.plane_wave import Exponentials, PlaneWave
from gridless_aoa._responses.response import Network
from gridless_aoa._spaces.sphere import Sphere, principal_axes
from gridless_aoa._spaces.torus import Torus
from gridless_aoa._types import RealArray

SMALLEST_APERTURE, WIDEST_SPACING = 0.05, 10.0
"""In wavelengths. A wrong unit is a factor of 100 or 1000, which takes an array past these."""

_KEPT: WeakKeyDictionary[Array, Manifold] = WeakKeyDictionary()
"""An array's manifold holds its scan, so it is kept for as long as the array."""


def manifold_of(array: Array | ArrayLike) -> Manifold:
    """Return the directions of an `Array`, or the frequencies of integer indices."""
    if not isinstance(array, Array):
        return torus_for(array)
    if array.wavelength is None:
        raise InputError(
            "The array has a speed but no wavelength. Give it a wavelength or a frequency, "
            "or estimate over a band of frequencies."
        )
    if array not in _KEPT:
        _KEPT[array] = manifold_at(array, np.array([array.wavelength]))
    return _KEPT[array]


def manifold_at(array: Array, wavelengths: RealArray) -> Manifold:
    """Return the manifold for one wavelength, or with a bin for each of several."""
    shortest = float(wavelengths.min())
    check_aperture(array.positions, shortest)
    shares = shortest / wavelengths if len(wavelengths) > 1 else None
    wave = PlaneWave(array.positions / shortest, shares)
    axes, rank = principal_axes(wave.coordinates)
    aperture = 2 * float(np.linalg.norm(wave.coordinates, axis=1).max())
    sphere = Sphere(wave.sharpness, axes, rank, array.facing, aperture)
    wave.unmodelled += sphere.hidden_share(wave.sharpness)
    notices = _unit_notices(aperture, len(array.positions), rank)
    return Manifold(sphere, wave, Network(array.gains, array.coupling), notices)


def _unit_notices(aperture: float, sensors: int, rank: int) -> tuple[str, ...]:
    """Warn if the array's size in wavelengths suggests a wrong unit."""
    if aperture >= SMALLEST_APERTURE and aperture / sensors ** (1 / rank) <= WIDEST_SPACING:
        return ()
    return (
        f"The array is {aperture:.3g} wavelengths across, which is unusual for {sensors} sensors. "
        "Check the unit of the positions, the frequency and the speed.",
    )


def torus_for(indices: ArrayLike) -> Manifold:
    """Check a user's indices and return their manifold, which is kept for later calls."""
    values = finite_array(indices, "indices", real=True)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or not 2 <= len(values) <= MAX_SENSORS or values.shape[1] == 0:
        raise InputError(
            f"The indices have shape {values.shape}. Give (sensors, axes), with from 2 to "
            f"{MAX_SENSORS:,} sensors."
        )
    if values.dtype.kind == "f" and ((values % 1).any() or np.abs(values).max() > 2**53):
        raise InputError(
            "The indices are not all whole numbers. For sensors at other positions, build an "
            "Array and call estimate()."
        )
    return _cached_torus(values.astype(np.int64).tobytes(), values.shape[1])


@functools.lru_cache(maxsize=8)
def _cached_torus(content: bytes, axes: int) -> Manifold:
    indices = np.frombuffer(content, np.int64).reshape(-1, axes)
    refuse_repeats(indices, "index")
    active = np.ptp(indices, axis=0) > 0
    response = Exponentials(indices[:, active])
    return Manifold(Torus(response.indices, active, response.sharpness), response, Network())
