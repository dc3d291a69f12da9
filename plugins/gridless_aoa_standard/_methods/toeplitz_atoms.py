"""The atoms that a relaxation's Toeplitz matrix proposes."""

from __future__ import annotations

import numpy as np

from gridless_aoa import Decomposition, decompose
from gridless_aoa.plugin import Decomposer, Problem, RealArray, Relaxation, Solution, VirtualArray

EMPTY = 1e-6
"""A solution this small beside the data is zero."""

RANKS = 3
"""A matrix with no exact decomposition is cut at so many of its widest gaps between eigenvalues,
among those that leave a possible number of sources."""


class ToeplitzAtoms:
    """A ``solution``, and whether it is ``exact``: one sum of atoms, with no noise in it."""

    def __init__(
        self,
        problem: Problem,
        virtual: VirtualArray,
        solution: Solution,
        decomposer: Decomposer,
        relaxation: Relaxation,
    ) -> None:
        self._problem, self._virtual, self._decomposer = problem, virtual, decomposer
        self.solution, self._toeplitz = solution, solution.toeplitz
        size = np.linalg.norm(problem.data) / np.linalg.norm(virtual.sensing)
        if not relaxation.fits_covariance and np.abs(self._toeplitz).max() < EMPTY * size:
            self._toeplitz = 0 * self._toeplitz
        self._whole = self._decomposed(None)
        self.exact = self._whole.unique and not relaxation.fits_covariance

    def proposals(self) -> tuple[RealArray, RealArray]:
        """Return the atoms and their weights. The likeliest sources come first."""
        parts = [self._whole]
        if not self.exact:
            parts = [*map(self._decomposed, self._ranks()), self._whole]
        frequencies = np.vstack([part.frequencies for part in parts])
        return self._located(frequencies), np.concatenate([part.powers for part in parts])

    def strongest(self, count: int) -> RealArray:
        """Return the atoms of so many dominant eigenvectors, or of all that there are."""
        return self._located(self._decomposed(min(count, len(self._toeplitz) - 1)).frequencies)

    def _ranks(self) -> list[int]:
        if self._problem.sources is not None:
            return [self._problem.sources]
        manifold = self._problem.manifold
        most = min(manifold.capacity(self._problem.snapshots), manifold.outputs - 1)
        values = np.linalg.eigvalsh(self._toeplitz)[::-1][: most + 1]
        values = np.maximum(values, EMPTY * values[0] + 1e-300)
        return (1 + np.argsort(values[1:] / values[:-1])[:RANKS]).tolist()

    def _decomposed(self, rank: int | None) -> Decomposition:
        return decompose(self._toeplitz, self._virtual.shape, rank, self._decomposer, strict=False)

    def _located(self, frequencies: RealArray) -> RealArray:
        manifold = self._problem.manifold
        if len(frequencies) == 0:
            return manifold.coordinates[:0]
        return manifold.locate(frequencies, self._virtual.basis)
