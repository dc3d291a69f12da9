"""Changes of a lattice's basis. A basis is a matrix with one vector a row."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from gridless_aoa._types import IntArray, RealArray

TIE = 1e-9
"""Relative differences below this are floating-point noise, and decide nothing."""

NARROWEST_AXES = 8
"""All axes of the smallest box but its longest are sought among this many narrowest ones."""


def shortening(basis: RealArray) -> IntArray:
    """Return the unimodular ``U`` for which ``U @ basis`` is Minkowski reduced, shortest first.

    This holds for up to three vectors, and the first is then a shortest one of the lattice.
    """
    dimension = len(basis)
    change = np.eye(dimension, dtype=np.int64)
    combinations = _primitive_vectors(dimension, 1)
    while True:
        vectors = change @ basis
        gram = vectors @ vectors.T
        order = gram.diagonal().argsort(kind="stable")
        change, gram = change[order], gram[order][:, order]
        squares = gram.diagonal()
        ratios = np.tril(gram / squares, -1)
        longer, shorter = divmod(int(np.abs(ratios).argmax()), dimension)
        if abs(ratios[longer, shorter]) > 0.5 + TIE:
            change[longer] -= round(ratios[longer, shorter]) * change[shorter]
            continue
        # No pair can be improved, but all three vectors together may still give a shorter one.
        triples = combinations[combinations.all(axis=1)]
        lengths = ((triples @ gram) * triples).sum(axis=1)
        if lengths.min() >= squares[-1] * (1 - TIE):
            return change
        change[-1] = triples[lengths.argmin()] @ change


def integer_basis(vectors: list[list[int]]) -> list[list[int]]:
    """Return a triangular basis of the lattice that integer vectors generate, by Euclid's steps."""
    basis = []
    for axis in range(len(vectors[0])):
        pivot, rest = [0] * len(vectors[0]), []
        for vector in vectors:
            while vector[axis]:
                quotient = pivot[axis] // vector[axis]
                remainder = [a - quotient * b for a, b in zip(pivot, vector, strict=True)]
                pivot, vector = vector, remainder
            rest.append(vector)
        if pivot[axis]:
            basis.append(pivot)
        vectors = rest
    return basis


def smallest_box(indices: IntArray, basis: RealArray) -> IntArray:
    """Return the indices in the basis with the smallest bounding box; of equals, the shortest.

    ``basis`` is reduced. A new axis is an integer combination of the old indices. The narrow ones
    are short under the indices' covariance, so they lie near a basis reduced in that metric.
    """
    count, dimension = indices.shape
    if dimension == 1 or np.prod(np.ptp(indices, axis=0) + 1.0) == count:
        return indices
    spread = np.linalg.qr(indices - indices.mean(axis=0)).R.T
    axes = np.vstack(
        [_primitive_vectors(dimension, 1), _primitive_vectors(dimension, 2) @ shortening(spread)]
    )
    sides = np.ptp(axes.astype(float) @ indices.T, axis=1) + 1
    order = sides.argsort(kind="stable")
    axes, sides = axes[order], sides[order]

    # Each axis may be listed twice, once from either basis.
    narrow = _subsets(min(2 * NARROWEST_AXES, len(axes)), dimension - 1)
    if dimension == 2:
        normals = axes[narrow[:, 0], ::-1] * [1, -1]
    else:
        normals = np.cross(axes[narrow[:, 0]], axes[narrow[:, 1]])
    subset, last = np.nonzero(np.abs(normals @ axes.T) == 1)
    choices = np.column_stack([narrow[subset], last])
    sizes = sides[choices].prod(axis=1)
    changes = axes[choices[sizes == sizes.min()]].transpose(0, 2, 1)
    bases = np.linalg.inv(changes) @ basis
    lengths = (bases**2).sum(axis=(1, 2))
    shortest = np.flatnonzero(lengths <= lengths.min() * (1 + TIE))
    alignments = _squared_cosines(bases[shortest]).max(axis=2).sum(axis=1)
    return indices @ changes[shortest[_first_largest(alignments)]]


def following_xyz(basis: RealArray) -> IntArray:
    """Return the signed permutation ``P`` for which ``P @ basis`` best follows x, y and z."""
    rows = np.arange(len(basis))
    assignments = np.array(list(itertools.permutations(range(3), len(basis))))
    axes = assignments[_first_largest(_squared_cosines(basis)[rows, assignments].sum(axis=1))]
    return np.diag(np.where(basis[rows, axes] < 0, -1, 1))[axes.argsort()]


def _squared_cosines(vectors: RealArray) -> RealArray:
    return vectors**2 / (vectors**2).sum(axis=-1, keepdims=True)


def _first_largest(scores: RealArray) -> int:
    return int((scores >= scores.max() * (1 - TIE)).argmax())


@functools.cache
def _primitive_vectors(dimension: int, reach: int) -> IntArray:
    """Return the integer vectors within ``reach`` that are no multiple of another, up to sign."""
    vectors = np.array(list(itertools.product(range(-reach, reach + 1), repeat=dimension)))
    vectors = vectors[len(vectors) // 2 + 1 :]
    return vectors[np.gcd.reduce(vectors, axis=1) == 1]


@functools.cache
def _subsets(count: int, size: int) -> IntArray:
    return np.array(list(itertools.combinations(range(count), size)))
