"""The inverse of a covariance that is diagonal plus low rank, without forming either matrix."""

from __future__ import annotations

import numpy as np

from gridless_aoa.plugin import ComplexArray, IntArray, RealArray


def row_energies(matrix: ComplexArray) -> RealArray:
    """Return the squared norm of each row."""
    return np.vecdot(matrix, matrix).real


def energy(matrix: ComplexArray) -> float:
    """Return the squared Frobenius norm."""
    return float(np.vdot(matrix, matrix).real)


def cholesky_factor(matrix: ComplexArray) -> ComplexArray | None:
    """Return it, or None if the matrix is not positive definite."""
    try:
        return np.asarray(np.linalg.cholesky(matrix), complex)
    except np.linalg.LinAlgError:
        return None


class Whitener:
    """A matrix W with ``Wᴴ W = Σ⁻¹``, for ``Σ = B Bᴴ + D`` with N outputs and K sources.

    Let Q be an orthonormal basis of ``D^-½ B`` stacked on the K × K identity, and U its first N
    rows. By Woodbury's identity, ``Σ⁻¹ = D^-½ (I − U Uᴴ) D^-½``. W scales a vector by ``D^-½``,
    appends K zeros and projects Q out, so it has N + K rows. A projection stays accurate where the
    noise is faint, and K may exceed N.

    Attributes
    ----------
    leverages
        The diagonal of ``U Uᴴ``: the share of each output that the sources can take up.
    taken
        ``D^-½ U``, so that ``Σ⁻¹ = D⁻¹ − taken takenᴴ``.
    diagonal
        That of ``Σ⁻¹``.
    """

    def __init__(self, sources: ComplexArray, noise: RealArray) -> None:
        self._noise, self._scales = noise, noise[:, None] ** -0.5
        stacked = np.concatenate([self._scales * sources, np.eye(sources.shape[1])])
        self._basis, triangle = np.linalg.qr(stacked)
        upper = self._basis[: len(noise)]
        self.leverages, self.taken = row_energies(upper), self._scales * upper
        self.diagonal = (1 - self.leverages) / noise
        self._adjoint = self.taken.conj().T
        self.log_determinant = float(
            np.log(noise).sum() + 2 * np.log(np.abs(triangle.diagonal())).sum()
        )

    def __call__(self, columns: ComplexArray) -> ComplexArray:
        """Return ``W columns``."""
        whitened = self._basis @ -(self._adjoint @ columns)
        whitened[: len(columns)] += self._scales * columns
        return whitened

    def solved(self, whitened: ComplexArray) -> ComplexArray:
        """Return ``Σ⁻¹ x``, given ``W x``."""
        return self._scales * whitened[: len(self._noise)]

    def matrix(self) -> ComplexArray:
        """Return W."""
        return self(np.eye(len(self._noise), dtype=complex))

    def inverse_rows(self, rows: IntArray) -> ComplexArray:
        """Return these rows of ``Σ⁻¹``."""
        inverse = -self.taken[rows] @ self._adjoint
        inverse[np.arange(len(rows)), rows] = self.diagonal[rows]
        return inverse

    def squared_diagonal(self) -> RealArray:
        """Return the diagonal of ``Σ⁻²``."""
        shared = np.vecdot(self.taken, self.taken @ (self._adjoint @ self.taken)).real
        return (1 - 2 * self.leverages) / self._noise**2 + shared
