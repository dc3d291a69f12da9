"""The program's real block, and the two projections that ADMM alternates."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa.plugin import ComplexArray, RealArray, ScaledProgram, Shape, lattice_indices


def to_real(hermitian: ComplexArray) -> RealArray:
    """Return the real part of QᴴHQ for Q = (I + jJ)/√2. It is all of it if H is Toeplitz."""
    real, imaginary = hermitian.real, hermitian.imag
    return (real + real[::-1, ::-1] + imaginary[::-1] - imaginary[:, ::-1]) / 2


def to_complex(real: RealArray) -> ComplexArray:
    """Return QRQᴴ."""
    return (real + real[::-1, ::-1] + 1j * (real[::-1] - real[:, ::-1])) / 2


class RealProgram:
    """A scaled program over the real block [[R, V], [Vᵀ, X]].

    R = QᴴTQ, and V holds the real and the imaginary part of each column of QᴴS in turn, so that
    it can be viewed as that complex matrix.
    """

    def __init__(self, scaled: ScaledProgram, shape: Shape) -> None:
        self.shape = shape
        self.size = math.prod(shape)
        self.side = self.size + 2 * scaled.data.shape[1]
        self.weight = to_real(scaled.weight)
        self.sensing = (scaled.sensing + 1j * scaled.sensing[:, ::-1]) / math.sqrt(2)
        self.adjoint = self.sensing.conj().T.copy()
        self.noise = scaled.damping**2
        self.gains = np.linalg.norm(self.sensing, axis=1) ** 2
        self.data = scaled.data

        lag_shape = tuple(2 * side - 1 for side in shape)
        self.lag_count = math.prod(lag_shape)
        offsets = np.ravel_multi_index(tuple(lattice_indices(shape).T), lag_shape)
        self._lags = offsets[:, None] - offsets + self.lag_count // 2
        self._mirrored_lags = self._lags[:, ::-1].copy()
        self._shares = 1 / np.bincount(self._lags.ravel())

    def nearest_toeplitz(self, real: RealArray) -> RealArray:
        """Project a symmetric matrix on those that are QᴴTQ for some multilevel Toeplitz T."""
        flat = real.ravel()
        even = np.bincount(self._lags.ravel(), flat)
        odd = np.bincount(self._mirrored_lags.ravel(), flat)
        nearest = ((even + even[::-1]) * self._shares / 2).take(self._lags)
        nearest += ((odd - odd[::-1]) * self._shares / 2).take(self._mirrored_lags)
        return nearest

    def parts(self, block: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Return T, S and X."""
        size = self.size
        rotated = block[:size, size:].copy().view(complex)
        corner = block[size:, size:].copy().view(complex)
        return (
            to_complex(block[:size, :size]),
            (rotated + 1j * rotated[::-1]) / math.sqrt(2),
            corner[::2] - 1j * corner[1::2],
        )
