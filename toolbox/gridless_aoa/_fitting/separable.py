"""Least squares on a Kronecker product. Gram matrices multiply axis by axis."""

from __future__ import annotations

import numpy as np

from gridless_aoa._fitting.descent import Local
from gridless_aoa._fitting.projection import LEAST_RIDGE, Projection, energy_of
from gridless_aoa._fitting.whole import WholeProjection
from gridless_aoa._lazy import cached
from gridless_aoa._responses.kronecker import contract, expand, kinds_of, levelled, split
from gridless_aoa._responses.manifold import Manifold, folded, unfolded
from gridless_aoa._responses.product_scan import highest_points
from gridless_aoa._types import ComplexArray, RealArray

CANCELLED = 1e-7
"""A residual is a difference of energies. Below this share of them, it must be formed."""


def project(
    manifold: Manifold, data: ComplexArray, points: RealArray, ridge: float = 0.0
) -> Projection:
    """Fit the amplitudes, axis by axis on a product. ``ridge`` is relative to an atom's energy."""
    if manifold.factors and data.ndim == points.ndim == 2:
        return SeparableProjection(manifold, data, points, ridge)
    return WholeProjection(manifold, data, points, ridge)


class SeparableProjection(Projection):
    """A `Projection` that forms whole atoms, and even its residual, only if they are read."""

    def __init__(
        self, manifold: Manifold, data: ComplexArray, points: RealArray, ridge: float = 0.0
    ) -> None:
        self._manifold, self._data, self.points = manifold, data, points
        self._ridged, count, factors = ridge > LEAST_RIDGE, len(points), manifold.factors
        self._columns = [levelled(factor, own) for factor, own in split(factors, points)]
        self._grams: list[ComplexArray] = []
        whole = np.ones((1, 1), complex)
        for columns, kinds in zip(self._columns, kinds_of(factors), strict=True):
            flat = columns.mT.reshape(len(columns), -1)
            own = flat.conj().T @ flat
            rows = (count * np.array(kinds)[:, None] + np.arange(count)).ravel()
            whole = whole * own.take(rows, 0).take(rows, 1)
            self._grams.append(own[:count, :count])
        # From here on the derivatives run source by source.
        rows = count + np.arange(count * manifold.unknowns).reshape(manifold.unknowns, -1).T.ravel()
        self._whole, self._rows, plain = whole, rows, whole[:count, :count]
        self.gram = plain + np.diag(plain.diagonal().real * max(ridge, LEAST_RIDGE) + 1e-300)
        beams = self._correlations(data)
        self.amplitudes = np.linalg.solve(self.gram, beams[:count])
        self._left: ComplexArray = beams - whole[:, :count] @ self.amplitudes
        total = energy_of(data)
        size = total + float(plain.diagonal().real @ np.vecdot(*[self.amplitudes] * 2).real)
        self.energy = total - np.vdot(self.amplitudes, (beams + self._left)[:count]).real.item()
        self._precision = 8 * np.finfo(float).eps.item() * size
        if self.energy < CANCELLED * size:
            self._left, self._precision = self._correlations(self.residual), 0.0
            self.energy = energy_of(self.residual)

    @cached
    def atoms(self) -> ComplexArray:  # type: ignore[override]
        return self._manifold.atoms(self.points)

    @cached
    def residual(self) -> ComplexArray:  # type: ignore[override]
        if len(self) == 0:
            return self._data
        fitted = expand([columns[..., 0] for columns in self._columns], self.amplitudes)
        fitted = unfolded(self._manifold, fitted)
        return np.subtract(self._data, fitted, out=fitted)

    @cached
    def free_slopes(self) -> ComplexArray:  # type: ignore[override]
        slopes = self._manifold.slopes(self.points)[1]
        return slopes - self.atoms @ np.linalg.solve(self.gram, self.atoms.conj().T @ slopes)

    @cached
    def _slope_fit(self) -> ComplexArray:  # type: ignore[override]
        return np.linalg.solve(self.gram, self._whole[: len(self), self._rows])

    @cached
    def _overlap(self) -> ComplexArray:  # type: ignore[override]
        slopes = self._whole[self._rows]
        return slopes.take(self._rows, 1) - slopes[:, : len(self)] @ self._slope_fit

    @cached
    def _moments(self) -> ComplexArray:  # type: ignore[override]
        return self.amplitudes @ self.amplitudes.conj().T

    @cached
    def _local(self) -> Local:  # type: ignore[override]
        penalty = self.gram.diagonal().real @ self._strengths
        values = (
            self.points,
            self.energy,
            penalty,
            self._gradient,
            self._curvature_for(self._moments),
        )
        points, cost, penalty, gradient, curvature = (np.array([each]) for each in values)
        return Local(points, cost, penalty, gradient, curvature, self._precision)

    @property
    def _energies(self) -> RealArray:
        return np.array(self.energy)

    @cached
    def _gradient(self) -> RealArray:
        probed = self._left[self._rows]
        if not self._ridged:
            probed = probed - self._slope_fit.conj().T @ self._left[: len(self)]
        return np.vecdot(self.amplitudes.repeat(self._manifold.unknowns, axis=0), probed).real

    @cached
    def _pull_energies(self) -> RealArray:
        scatter = self.residual.conj().T @ self.residual
        return np.vecdot(self.amplitudes, self.amplitudes @ scatter).real

    @property
    def _root(self) -> ComplexArray:
        values, vectors = np.linalg.eigh(self.gram)
        return (vectors * np.sqrt(np.abs(values))).conj().T

    @cached
    def _summit(self) -> tuple[RealArray, RealArray]:
        points, powers = highest_points(
            self._manifold.factors, folded(self._manifold, self.residual)
        )
        return points[0], powers[0, ...]

    @cached
    def _marginals(self) -> list[ComplexArray]:
        """For each axis, ``(K, its outputs)``: the residual in step with a source on all others."""
        tensor = folded(self._manifold, self.residual)
        atoms = [columns[..., :1] for columns in self._columns]
        units = [own / (np.linalg.norm(own, axis=0) + 1e-150) for own in atoms]
        signals = self.amplitudes.T / (np.sqrt(self._strengths) + 1e-150)
        columns = [*units, signals[..., None]]
        return [
            contract(tensor, [*columns[:axis], None, *columns[axis + 1 :]])[:, 0]
            for axis in range(len(units))
        ]

    def _matched(self, data: ComplexArray) -> ComplexArray:
        return contract(folded(self._manifold, data), [own[..., :1] for own in self._columns])[:, 0]

    def _correlations(self, data: ComplexArray) -> ComplexArray:
        """Return the inner products with all atoms, and then with each derivative of all."""
        beams = contract(folded(self._manifold, data), self._columns)
        return beams.transpose(1, 0, 2).reshape(-1, data.shape[1])
