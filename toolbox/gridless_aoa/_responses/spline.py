"""A smoothing spline on the sphere: kernel ridge regression, tuned by cross-validation."""

from __future__ import annotations

import numpy as np

from gridless_aoa._types import ComplexArray, IntArray, RealArray

MOST_KNOTS = 1500
"""The set-up costs the cube of the knots. So many lie about 5° apart all around."""

RIDGES = np.logspace(-13, -1, 25)
"""The amounts of smoothing that are tried, over the kernel matrix's largest eigenvalue."""


def kernel(directions: RealArray, knots: RealArray) -> RealArray:
    """Return the Matérn kernel of order 5/2 in the chord, which has four continuous derivatives.

    Its scale is the sphere's own, so it is nearly a quintic spline and needs no tuning.
    """
    reach = np.sqrt(np.maximum(2 - 2 * directions @ knots.T, 0) * 5)
    return (1 + reach + reach**2 / 3) * np.exp(-reach)


class SphereSpline:
    """Fits values at the ``knots``, which are the ``rows`` of the given unit vectors.

    Values are ``(..., sensors, knots)``, and the sensors share their amount of smoothing.
    """

    def __init__(self, directions: RealArray) -> None:
        self.rows = _spread_out(directions)
        self.knots = directions[self.rows]
        values, self._vectors = np.linalg.eigh(kernel(self.knots, self.knots))
        self._values = np.maximum(values, 0)
        self._ridges = RIDGES[:, None] * values[-1]

    def fit(self, values: ComplexArray) -> tuple[ComplexArray, RealArray]:
        """Return the kernels' weights, and the share of the energy that they fail to predict.

        Generalised cross-validation chooses the smoothing. The share is from leaving each knot out.
        """
        parts = _times(values, self._vectors)
        energies = (np.abs(parts) ** 2).sum(axis=-2)
        left = self._ridges / (self._values + self._ridges)
        scores = energies @ (left**2).T / left.sum(axis=1) ** 2
        inverse = 1 / (self._values + self._ridges[scores.argmin(axis=-1)])[..., None, :]
        weights = _times(parts * inverse, self._vectors.T)
        misses = weights / (inverse @ (self._vectors**2).T)
        return weights, (np.abs(misses) ** 2).sum(axis=(-2, -1)) / (energies.sum(axis=-1) + 1e-300)

    def neighbours(self, count: int) -> IntArray:
        """Return the nearest other knots to each, ``count`` of them if there are so many."""
        from scipy.spatial import KDTree

        return KDTree(self.knots).query(self.knots, min(count + 1, len(self.knots)))[1][:, 1:]

    def roughness(self) -> RealArray:
        """Return the matrix of the quadratic form that the spline minimises, lightly smoothed."""
        return self._vectors / (self._values + 1e-7 * self._values[-1]) @ self._vectors.T


class Interpolant:
    """The spline with these ``(bins, sensors, knots)`` weights."""

    def __init__(self, knots: RealArray, weights: ComplexArray) -> None:
        self._knots, self._shape = knots, weights.shape[:2]
        self._parts = np.ascontiguousarray(weights.reshape(-1, len(knots)).T).view(float)

    def __call__(self, directions: RealArray) -> ComplexArray:
        """Return the ``(..., bins, sensors, K)`` values at ``(..., K, 3)`` unit vectors."""
        flat = directions.reshape(-1, 3)
        blocks = np.array_split(flat, 1 + len(flat) * len(self._knots) // 2**18)
        parts = np.vstack([kernel(block, self._knots) @ self._parts for block in blocks])
        return np.moveaxis(
            parts.view(complex).reshape(*directions.shape[:-1], *self._shape), -3, -1
        )


def _times(values: ComplexArray, matrix: RealArray) -> ComplexArray:
    """Multiply by a real matrix without making it complex."""
    flat = values.reshape(-1, values.shape[-1])
    parts = np.vstack([flat.real, flat.imag]) @ matrix
    return (parts[: len(flat)] + 1j * parts[len(flat) :]).reshape(*values.shape[:-1], len(matrix.T))


def _spread_out(directions: RealArray) -> IntArray:
    """Keep all directions or, of too many, always the one farthest from those kept so far."""
    if len(directions) <= MOST_KNOTS:
        return np.arange(len(directions))
    rows, closeness = [0], directions @ directions[0]
    while len(rows) < MOST_KNOTS:
        rows.append(int(closeness.argmin()))
        np.maximum(closeness, directions @ directions[rows[-1]], out=closeness)
    return np.sort(rows)
