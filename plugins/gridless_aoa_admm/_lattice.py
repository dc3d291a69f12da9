"""Multilevel Toeplitz matrices in real form.

With J the exchange matrix, the unitary Q = (I + jJ)/√2 makes QᴴTQ = Re T − (Im T) J real.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from gridless_aoa.plugin import ComplexArray, RealArray, Shape, lattice_indices

FEW_ENTRIES = 2000
"""A product with atoms that have fewer entries in all is quicker than a DFT of the lags."""


def to_real(hermitian: ComplexArray) -> RealArray:
    """Return the real part of QᴴHQ. That is all of it if H is multilevel Toeplitz."""
    real, imaginary = hermitian.real, hermitian.imag
    return (real + real[::-1, ::-1] + imaginary[::-1] - imaginary[:, ::-1]) / 2


def to_complex(real: RealArray) -> ComplexArray:
    """Return QRQᴴ."""
    return 0.5j * (real[::-1] - real[:, ::-1]) + (real + real[::-1, ::-1]) / 2


class Lattice:
    """The real forms of the Toeplitz matrices over one shape: a space with a dimension a lag."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._lag_shape = tuple(2 * side - 1 for side in shape)
        self.size = math.prod(shape)
        self.lag_count = math.prod(self._lag_shape)
        self._small = self.lag_count * self.size < FEW_ENTRIES
        offsets = np.ravel_multi_index(tuple(lattice_indices(shape).T), self._lag_shape)
        lags = offsets[:, None] - offsets + self.lag_count // 2
        self._shares = 0.5 / np.bincount(lags.ravel())
        # Where each entry's two terms are, among the lags' real and imaginary parts in turn.
        self._real_places, self._imaginary_places = 2 * lags, 2 * lags[:, ::-1] + 1

    def nearest_toeplitz(self, real: RealArray) -> RealArray:
        """Project on the space, by averaging over each lag."""
        sums = self._lag_sums(real)
        return self._from_lags((sums + sums[::-1].conj()) * self._shares)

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
        if self._small:
            return (self.atoms.T * powers).dot(self.atoms)
        leading, last = self._transforms
        return self._from_lags(leading.dot(powers.reshape(len(leading), -1)).dot(last))

    def spectrum(self, real: RealArray) -> RealArray:
        """Return each atom's quadratic form in a matrix: the adjoint of `combine`."""
        if self._small:
            return np.vecdot(self.atoms.dot(real), self.atoms)
        leading, last = self._transforms
        sums = self._lag_sums(real).conj().reshape(len(leading), -1)
        return last.dot(sums.T.dot(leading)).real.ravel("F")

    def merged(self, triangle: RealArray) -> RealArray:
        """Return a matrix over the atoms as one over the powers. Here they are the same."""
        return triangle

    @functools.cached_property
    def _transforms(self) -> tuple[ComplexArray, ComplexArray]:
        """The DFT from the atoms' powers to the conjugate lags, as a left and a right factor."""

        def transform(lag_shape: Shape) -> ComplexArray:
            indices = lattice_indices(lag_shape)
            lags = indices - np.array(lag_shape) // 2
            return np.exp(2j * np.pi * lags @ (indices / lag_shape).T)

        return transform((1, *self._lag_shape[:-1])) / self.size, transform(self._lag_shape[-1:]).T

    def _from_lags(self, conjugates: ComplexArray) -> RealArray:
        parts = conjugates.view(float).ravel()
        return parts[self._real_places] + parts[self._imaginary_places]

    def _lag_sums(self, real: RealArray) -> ComplexArray:
        """The adjoint of `_from_lags`."""
        flat, length = real.ravel(), 2 * self.lag_count
        sums = np.bincount(self._real_places.ravel(), flat, length)
        sums += np.bincount(self._imaginary_places.ravel(), flat, length)
        return sums.view(complex)


@functools.lru_cache(maxsize=4)
def lattice_of(shape: Shape) -> Lattice:
    """Return the lattice of a shape, whose tables then serve later calls too."""
    return Lattice(shape)
