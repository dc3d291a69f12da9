"""Shift invariance: a step along a lattice axis multiplies each atom by ``exp(j 2π f)``."""

from __future__ import annotations

import numpy as np

from gridless_aoa.plugin import ComplexArray, IntArray, RealArray

MIXTURES = 8
"""Combinations of the axes' operators that are tried. One suffices unless eigenvalues collide."""

FULL_RANK = 1e-10


def neighbours(indices: IntArray) -> list[tuple[IntArray, IntArray]]:
    """Return, for each axis, the rows of every pair of sensors that are one step apart."""
    sides = tuple(indices.max(axis=0) + 2)
    keys = np.ravel_multi_index(tuple(indices.T), sides)
    pairs: list[tuple[IntArray, IntArray]] = []
    for step in np.eye(indices.shape[1], dtype=int):
        moved = np.ravel_multi_index(tuple((indices + step).T), sides)
        _, lower, upper = np.intersect1d(moved, keys, assume_unique=True, return_indices=True)
        pairs.append((lower, upper))
    return pairs


def common_eigenvectors(operators: list[ComplexArray], weights: RealArray) -> ComplexArray:
    """Return the eigenvectors of commuting matrices, which is what pairs their eigenvalues.

    They come from the mixture of the matrices whose eigenvalues lie furthest apart.
    """
    weights = weights / weights.max() if weights.any() else np.ones(len(weights))
    turns = np.outer(np.arange(1, MIXTURES + 1), np.sqrt(2 + 3 * np.arange(len(operators))))
    mixtures = np.tensordot(weights * np.exp(2j * np.pi * turns), np.array(operators), axes=1)
    values, vectors = np.linalg.eig(mixtures)
    gaps = np.abs(values[:, :, None] - values[:, None, :]) + 1e9 * np.eye(values.shape[1])
    return vectors[gaps.min(axis=(1, 2)).argmax()]


def subspace_frequencies(basis: ComplexArray, indices: IntArray) -> RealArray:
    """Return the ``(K, d)`` frequencies of the atoms that span the orthonormal ``basis``.

    Axes that have too few pairs to fix their operator take no part in separating the atoms, and
    read their frequency from the atoms afterwards.
    """
    pairs = neighbours(indices)
    count = basis.shape[1]
    operators, weights = [], []
    for lower, upper in pairs:
        if len(lower):
            operator, _, _, singular = np.linalg.lstsq(basis[lower], basis[upper], rcond=FULL_RANK)
            operators.append(operator)
            weights.append(singular[-1] ** 2 if len(singular) == count else FULL_RANK**2)
    atoms = basis @ common_eigenvectors(operators, np.array(weights))
    steps = [np.vecdot(atoms[lower].T, atoms[upper].T) for lower, upper in pairs]
    return np.angle(steps).T / (2 * np.pi)
