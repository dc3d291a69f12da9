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


def _orthonormal(columns: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Return Q and the diagonal of R. On a small array, NumPy's checks cost more than the QR."""
    from scipy.linalg import lapack

    if not columns.shape[1]:
        return columns, np.empty(0)
    packed, reflectors, *_ = lapack.zgeqrf(columns)
    return lapack.zungqr(packed, reflectors)[0], packed.diagonal().real


class Whitener:
    """A matrix W with ``Wᴴ W = Σ⁻¹``, for ``Σ = B Bᴴ + D`` with N outputs and K sources.

    Let Q be an orthonormal basis of ``D^-½ B`` stacked on the K × K identity, and U its first N
    rows. By Woodbury's identity, ``Σ⁻¹ = D^-½ (I − U Uᴴ) D^-½``. W scales a vector by ``D^-½``,
    appends K zeros and projects Q out, so it has N + K rows. A projection stays accurate where the
    noise is faint, and K may exceed N.

    Attributes
    ----------
    weights
        The diagonal of ``D⁻¹``.
    taken
        ``D^-½ U``, so that ``Σ⁻¹ = D⁻¹ − taken takenᴴ``.
    trace
        That of ``Σ⁻¹``.
    """

    def __init__(self, sources: ComplexArray, noise: RealArray) -> None:
        outputs, count = sources.shape
        self.weights = 1 / noise
        self._scales = np.sqrt(self.weights)[:, None]
        stacked = np.eye(outputs + count, count, -outputs, complex)
        stacked[:outputs] = self._scales * sources
        self._basis, pivots = _orthonormal(stacked)
        self.taken = self._scales * self._basis[:outputs]
        self._adjoint = self.taken.conj().T
        self.trace = float(self.weights.sum()) - energy(self.taken)
        self.log_determinant = float(np.log(np.concatenate([noise, pivots * pivots])).sum())

    def __call__(self, columns: ComplexArray) -> ComplexArray:
        """Return ``W columns``."""
        whitened = self._basis @ -(self._adjoint @ columns)
        whitened[: len(columns)] += self._scales * columns
        return whitened

    def solved(self, whitened: ComplexArray) -> ComplexArray:
        """Return ``Σ⁻¹ x``, given ``W x``."""
        return self._scales * whitened[: len(self.weights)]

    def matrix(self) -> ComplexArray:
        """Return W."""
        return self(np.eye(len(self.weights), dtype=complex))

    def excess(self, covariance: ComplexArray) -> ComplexArray:
        """Return ``W (R − Σ) Wᴴ``, whose eigenvalues are those of ``Σ⁻¹ R − I``, and zeros.

        Let S be ``D^-½ R D^-½``, padded with zeros. Projecting Q out of both sides of ``S − I``
        takes ``Q Yᴴ + Y Qᴴ`` from it, where ``Y = S Q − Q (Qᴴ S Q + I) / 2``.
        """
        basis, outputs, product = self._basis, len(covariance), covariance @ self.taken
        halves = -(basis + basis @ (self._adjoint @ product)) / 2
        halves[:outputs] += self._scales * product
        left, right = np.concatenate([basis, halves], 1), np.concatenate([halves, basis], 1)
        excess = -left @ right.conj().T
        excess[:outputs, :outputs] += self._scales * self._scales.T * covariance
        excess.flat[:: len(excess) + 1] -= 1
        return excess

    def diagonals(self) -> tuple[RealArray, RealArray]:
        """Return those of ``Σ⁻¹`` and ``Σ⁻²``."""
        weights, taken = self.weights, self.taken
        lost = row_energies(taken)
        diagonal, shared = weights - lost, np.vecdot(taken, taken @ (self._adjoint @ taken)).real
        return diagonal, weights * (diagonal - lost) + shared

    def shared(self, rows: IntArray) -> ComplexArray:
        """Return these rows of ``D⁻¹ − Σ⁻¹``."""
        return self.taken[rows] @ self._adjoint
