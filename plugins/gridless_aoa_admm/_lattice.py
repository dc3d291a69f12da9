"""Multilevel Toeplitz matrices in real form.

With J the exchange matrix, the unitary Q = (I + jJ)/√2 makes QᴴTQ = Re T − (Im T) J real.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from gridless_aoa.plugin import ComplexArray, RealArray, Shape, lattice_indices


def to_real(hermitian: ComplexArray) -> RealArray:
    """Return the real part of QᴴHQ. That is all of it if H is multilevel Toeplitz."""
    real, imaginary = hermitian.real, hermitian.imag
    return (real + real[::-1, ::-1] + imaginary[::-1] - imaginary[:, ::-1]) / 2


def to_complex(real: RealArray) -> ComplexArray:
    """Return QRQᴴ."""
    return (real + real[::-1, ::-1] + 1j * (real[::-1] - real[:, ::-1])) / 2


class Lattice:
    """The real forms of the Toeplitz matrices over one shape: a space of ``lag_count`` dimensions."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._lag_shape = tuple(2 * side - 1 for side in shape)
        self.size = math.prod(shape)
        self.lag_count = math.prod(self._lag_shape)
        offsets = np.ravel_multi_index(tuple(lattice_indices(shape).T), self._lag_shape)
        self._lags = offsets[:, None] - offsets + self.lag_count // 2
        self._mirrored_lags = self._lags[:, ::-1].copy()
        self._shares = 1 / np.bincount(self._lags.ravel())

    def nearest_toeplitz(self, real: RealArray) -> RealArray:
        """Project on the space, by averaging over each lag of the two parts of QᴴTQ."""
        flat = real.ravel()
        even = np.bincount(self._lags.ravel(), flat)
        odd = np.bincount(self._mirrored_lags.ravel(), flat)
        nearest = ((even + even[::-1]) * self._shares / 2).take(self._lags)
        nearest += ((odd - odd[::-1]) * self._shares / 2).take(self._mirrored_lags)
        return nearest

    @functools.cached_property
    def atoms(self) -> RealArray:
        """``(lag_count, size)`` unit rows whose outer products are a basis of the space.

        They are the steering vectors, phased about the centre, at the DFT frequencies of the lags.
        """
        frequencies = lattice_indices(self._lag_shape) / self._lag_shape
        centred = lattice_indices(self._shape) - (np.array(self._shape) - 1) / 2
        return np.cos(2 * np.pi * frequencies @ centred.T - np.pi / 4) * math.sqrt(2 / self.size)

    def combine(self, powers: RealArray) -> RealArray:
        """Return the sum of the atoms' outer products, each times its power."""
        return (self.atoms.T * powers) @ self.atoms

    def spectrum(self, real: RealArray) -> RealArray:
        """Return each atom's quadratic form in a matrix: the adjoint of `combine`."""
        return np.vecdot(self.atoms @ real, self.atoms)


@functools.lru_cache(maxsize=4)
def lattice_of(shape: Shape) -> Lattice:
    """Return the lattice of a shape, whose tables then serve later calls too."""
    return Lattice(shape)
