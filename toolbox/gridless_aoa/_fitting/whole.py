"""The `Projection` on whole atoms, by one kernel for all frames and bins."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._compiled import (
    Complexes2,
    Complexes3,
    Ints1,
    Reals1,
    Reals2,
    Reals3,
    helper,
    kernel,
)
from gridless_aoa._fitting.algebra import eliminate, stacked
from gridless_aoa._fitting.descent import Local
from gridless_aoa._fitting.projection import LEAST_RIDGE, Projection
from gridless_aoa._lazy import cached
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import ComplexArray, IntArray, RealArray

_ALL_FRAMES = np.empty(0, int)


class WholeProjection(Projection):
    """Either the data or the points may serve all frames.

    ``frames`` picks some of the data's, for the trial of a descent. That keeps only its `Local`:
    fresh memory for all its parts would cost as much as computing them.
    """

    def __init__(
        self,
        manifold: Manifold,
        data: ComplexArray,
        points: RealArray,
        ridge: float | RealArray = 0.0,
        frames: IntArray = _ALL_FRAMES,
    ) -> None:
        self._manifold, self.points, self.ridge = manifold, points, ridge
        atoms, slopes = manifold.slopes(points)
        if data.shape[-2] != atoms.shape[-2]:
            raise ValueError(f"The data have {data.shape[-2]} rows, not {atoms.shape[-2]}.")
        if not manifold.response.unit_modulus:
            # The amplitude takes up any change in an atom's size, and the ridge must not see it.
            own = atoms.repeat(manifold.unknowns, axis=-1)
            shares = np.vecdot(own.mT, slopes.mT) / (np.vecdot(own.mT, own.mT).real + 1e-300)
            slopes = slopes - own * shares[..., None, :]
        self.atoms = atoms
        self._leading = (data if data.ndim > atoms.ndim else atoms).shape[:-2]
        total, (outputs, count), unknowns = (
            math.prod(self._leading),
            atoms.shape[-2:],
            slopes.shape[-1],
        )
        sets, width = total // manifold.bins, count + unknowns + data.shape[-1]
        self._split, total = count + unknowns, 1 if len(frames) else total
        self._grams = np.empty((total, 2, count, count), complex)
        self._weights = np.empty((total, count, width), complex)
        self._rest = np.empty((total, outputs, width), complex)
        self._probed = np.empty((total, unknowns, width), complex)
        self._local = Local(
            np.ascontiguousarray(points).reshape(math.prod(points.shape[:-2]), *points.shape[-2:]),
            np.zeros(sets),
            np.zeros(sets),
            np.zeros((sets, unknowns)),
            np.zeros((sets, unknowns, unknowns)),
        )
        self.energy = _project(
            stacked(atoms),
            stacked(slopes),
            stacked(data),
            frames,
            np.array(ridge, float, ndmin=1),
            np.empty((outputs, width), complex),
            np.empty((count + unknowns, outputs), complex),
            self._grams.reshape(2 * total, count, count),
            self._weights,
            self._rest,
            self._probed,
            *self._local[1:5],
        )

    # Each part gets its axes when it is first read. A trial that fails needs none of them.

    @cached
    def gram(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._grams[:, 0])

    @cached
    def amplitudes(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._weights[..., self._split :])

    @cached
    def residual(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._rest[..., self._split :])

    @cached
    def free_slopes(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._rest[..., len(self) : self._split])

    @cached
    def _moments(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._grams[:, 1])

    @cached
    def _slope_fit(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._weights[..., len(self) : self._split])

    @cached
    def _overlap(self) -> ComplexArray:  # type: ignore[override]
        return self._shaped(self._probed[..., len(self) : self._split])

    def _shaped(self, part: ComplexArray) -> ComplexArray:
        return np.ascontiguousarray(part).reshape(self._leading + part.shape[1:])


@kernel
def _project(
    atoms: Complexes3,
    slopes: Complexes3,
    data: Complexes3,
    frames: Ints1,
    ridges: Reals1,
    wide: Complexes2,
    adjoint: Complexes2,
    grams: Complexes3,
    weights: Complexes3,
    rest: Complexes3,
    probed: Complexes3,
    costs: Reals1,
    penalties: Reals1,
    gradients: Reals2,
    curvatures: Reals3,
) -> float:
    """Fit the atoms A to ``wide = [A D Y]``, for slopes D and data Y. Return the energy left.

    Write the ``weights`` and the ``rest``, that ``probed`` by the slopes, and each frame's `Local`.
    The ``grams`` are each Gram matrix, and then the amplitudes' moments.
    """
    (_, outputs, count), unknowns, width = atoms.shape, slopes.shape[2], wide.shape[1]
    total = len(atoms) if len(frames) else len(rest)
    split, bins, energy = count + unknowns, total // len(costs), 0.0
    each = unknowns // count if count else 0
    for index in range(total):
        frame, own, at = index // bins, index % len(atoms), index % len(rest)
        given = (frames[frame] * bins + index % bins if len(frames) else index) % len(data)
        ridge, cost = ridges[frame % len(ridges)], 0.0
        for row in range(outputs):
            for column in range(split):
                value = (
                    atoms[own, row, column] if column < count else slopes[own, row, column - count]
                )
                wide[row, column], adjoint[column, row] = value, value.conjugate()
            for column in range(width - split):
                wide[row, split + column] = data[given, row, column]
        np.dot(adjoint[:count], wide, weights[at])
        for row in range(count):  # the last term is for an atom in a null
            size = weights[at, row, row].real * (
                1 + (ridge if ridge > LEAST_RIDGE else LEAST_RIDGE)
            )
            weights[at, row, row] = size + 1e-300
            for column in range(count):
                grams[2 * at, row, column] = weights[at, row, column]
        eliminate(weights[at])
        np.dot(atoms[own], weights[at], rest[at])
        for row in range(outputs):
            for column in range(count, width):
                rest[at, row, column] = value = wide[row, column] - rest[at, row, column]
                if column >= split:
                    cost += value.real * value.real + value.imag * value.imag
                elif ridge <= LEAST_RIDGE:
                    # Without a ridge, the rest of a slope meets only rounding, which would swamp
                    # an exact fit of close sources.
                    adjoint[column, row] = value.conjugate()
        np.dot(adjoint[count:], rest[at], probed[at])
        for row in range(count):
            for column in range(count):
                grams[2 * at + 1, row, column] = _inner(
                    weights[at], row, weights[at], column, split
                )
            penalties[frame] += grams[2 * at, row, row].real * grams[2 * at + 1, row, row].real
        for row in range(unknowns):
            source = row // each
            gradients[frame, row] += _inner(probed[at], row, weights[at], source, split).real
            for other in range(count):
                moment = grams[2 * at + 1, other, source]
                for column in range(other * each, other * each + each):
                    product = probed[at, row, count + column] * moment
                    curvatures[frame, row, column] += product.real
        costs[frame] += cost
        energy += cost
    return energy


@helper
def _inner(first: ComplexArray, row: int, second: ComplexArray, other: int, start: int) -> complex:
    """Return one row times the conjugate of another, from a column on."""
    total = 0j
    for column in range(start, first.shape[1]):
        total += first[row, column] * second[other, column].conjugate()
    return total
