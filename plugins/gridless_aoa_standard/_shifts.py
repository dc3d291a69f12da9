"""Shift invariance: a step along a lattice axis multiplies each atom by ``exp(j 2π f)``."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from gridless_aoa.plugin import ComplexArray, IntArray, RealArray, Shape, lattice_indices

Pairs = Sequence[tuple[IntArray, IntArray]]

MIXTURES = 8
"""Combinations of the axes' operators that are judged. One suffices unless eigenvalues collide."""

FULL_RANK = 1e-10


def neighbours(indices: IntArray) -> Pairs:
    """Return, for each axis, the rows of every pair of sensors that are one step apart."""
    sides = tuple(indices.max(axis=0) + 2)
    keys = np.ravel_multi_index(tuple(indices.T), sides)
    pairs: list[tuple[IntArray, IntArray]] = []
    for step in np.eye(indices.shape[1], dtype=int):
        moved = np.ravel_multi_index(tuple((indices + step).T), sides)
        _, lower, upper = np.intersect1d(moved, keys, assume_unique=True, return_indices=True)
        pairs.append((lower, upper))
    return pairs


@functools.lru_cache(maxsize=8)
def lattice_neighbours(shape: Shape) -> Pairs:
    """Return the `neighbours` of a full lattice."""
    return neighbours(lattice_indices(shape))


def common_eigenvectors(operators: Sequence[ComplexArray], weights: RealArray) -> ComplexArray:
    """Return the eigenvectors of commuting matrices, which is what pairs their eigenvalues.

    They come from the mixture of the matrices whose eigenvalues lie furthest apart. The
    eigenvectors of the first mixture give the eigenvalues of all the others.
    """
    stack, count = np.array(operators), len(operators[0])
    shares = _phases(len(stack)) * (weights / weights.max() if weights.any() else 1)
    mixtures = shares.dot(stack.reshape(len(stack), -1)).reshape(-1, count, count)
    vectors = np.linalg.eig(mixtures[0])[1]
    values = shares.dot(np.vecdot(vectors.T, (stack @ vectors).mT))
    distances = np.abs(values[:, :, None] - values[:, None, :]).reshape(MIXTURES, -1)
    distances[:, :: count + 1] = np.inf
    best = distances.min(axis=1).argmax()
    return np.linalg.eig(mixtures[best])[1] if best else vectors


@functools.cache
def _phases(axes: int) -> ComplexArray:
    """Return a factor for each mixture and axis. The turns are irrational, so none repeats."""
    turns = np.outer(np.arange(1, MIXTURES + 1), np.sqrt(2 + 3 * np.arange(axes)))
    return np.exp(2j * np.pi * turns)


def subspace_frequencies(basis: ComplexArray, pairs: Pairs) -> RealArray:
    """Return the ``(K, d)`` frequencies of the atoms that span the orthonormal ``basis``.

    Axes that have too few pairs to fix their operator take no part in separating the atoms, and
    read their frequency from the atoms afterwards.
    """
    fits = [_shift(basis[lower], basis[upper]) for lower, upper in pairs if len(lower)]
    operators, weights = zip(*fits, strict=True)
    atoms = basis @ common_eigenvectors(operators, np.array(weights))
    steps = [np.vecdot(atoms[lower].T, atoms[upper].T) for lower, upper in pairs]
    return np.angle(np.array(steps)).T / (2 * np.pi)


def _shift(lower: ComplexArray, upper: ComplexArray) -> tuple[ComplexArray, float]:
    """Return the least-squares operator from the lower rows to the upper, and how firm it is.

    That is the square of the last pivot of a pivoted QR, which is near the least singular value.
    """
    from scipy.linalg.lapack import zgelsy

    rows, count = lower.shape
    if rows < count:  # LAPACK writes the operator over the right side
        upper = np.vstack([upper, np.zeros((count - rows, count))])
    pivots, workspace = np.zeros(count, np.int32), 64 * (count + 1)
    triangle, operator, _, rank, _ = zgelsy(lower, upper, pivots, FULL_RANK, workspace)
    return operator[:count], (abs(triangle[rank - 1, -1]) if rank == count else FULL_RANK) ** 2
