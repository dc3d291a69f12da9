"""Builds calibrated arrays, with their gains in one conventional form."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridless_aoa._arrays.array import Array
from gridless_aoa._types import ComplexArray

_FIELDS = ("wavelength", "speed", "facing", "gains", "coupling", "element", "normals")

OWN_SHARE = 0.1
"""A sensor that gives its own output less than this share of what it gives another has none."""

FAINTEST = 1e-9
"""An `Array` takes no gain of zero, so a fitted one is at least this share of the largest."""


def changed(array: Array, **fields: Any) -> Array:
    """Return the array with other values of these keywords."""
    kept = {name: getattr(array, name) for name in ("positions", *_FIELDS)}
    return Array(**kept | fields)


def gains_of(array: Array) -> ComplexArray:
    """Return the gains, which are ones if the array has none."""
    return np.ones(len(array.positions), complex) if array.gains is None else array.gains


def coupling_of(array: Array) -> ComplexArray:
    """Return the coupling, which is the identity if the array has none."""
    return np.eye(array.outputs, dtype=complex) if array.coupling is None else array.coupling


def outputs_of(array: Array, signals: ComplexArray) -> ComplexArray:
    """Apply the gains and the coupling to ``(..., sensors)`` signals."""
    signals = gains_of(array) * signals
    return signals if array.coupling is None else signals @ array.coupling.T


def relative(factors: ComplexArray) -> ComplexArray:
    """Fix the shared factor, which no data show: the median size is 1, and the first phase 0."""
    sizes = np.maximum(np.abs(factors), FAINTEST * np.abs(factors).max())
    return sizes / np.median(sizes) * np.exp(1j * (np.angle(factors) - np.angle(factors[0])))


def regained(array: Array, factors: ComplexArray, *, after_coupling: bool = False) -> Array:
    """Multiply each sensor's signal by a factor, or else each output of the coupling."""
    factors = relative(factors)
    if after_coupling:
        return recoupled(array, factors[:, None] * coupling_of(array) * gains_of(array))
    return changed(array, gains=factors * gains_of(array))


def recoupled(array: Array, network: ComplexArray) -> Array:
    """Split a whole network into gains, and a coupling with ones on its diagonal if that suits."""
    sizes = np.abs(network)
    if len(network) < network.shape[1] or (sizes.diagonal() < OWN_SHARE * sizes.max(axis=0)).any():
        return changed(array, coupling=network / gains_of(array))
    gains = gains_of(array) * relative(network.diagonal() / gains_of(array))
    return changed(array, gains=gains, coupling=network / network.diagonal())
