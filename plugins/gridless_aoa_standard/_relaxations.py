"""The paper's three programs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridless_aoa.plugin import Backend, Program, Relaxation, Solution


class L1(Relaxation):
    """Problem P.5: the least atomic norm that fits the data exactly."""

    name = "l1"

    def solve(self, program: Program, backend: Backend) -> Solution:
        return backend.solve(replace(program, regularisation=0.0))


class L2L1(Relaxation):
    """Problem P.6, divided by τ: least squares plus the atomic norm. Without noise it is P.5."""

    name = "l2l1"

    def solve(self, program: Program, backend: Backend) -> Solution:
        return backend.solve(program)


class Rank(Relaxation):
    """Problem P.3 by reweighted trace: minimise ``log det(T + εI)`` through a series of programs.

    Each has the weight ``W = ε (T + εI)⁻¹ / size`` from the one before. A new atom then costs what
    it costs in P.5, and one that T already holds costs less.
    """

    name = "rank"

    ROUNDS = 16
    FIRST_SMOOTHING, LAST_SMOOTHING = 0.5, 1e-3
    """ε as a share of T's largest eigenvalue. It halves each round: a small one at once would
    keep the first round's mistakes."""
    SETTLED = 1e-4
    """The rounds end when T changes by less than this share, once ε is at its last value."""

    def solve(self, program: Program, backend: Backend) -> Solution:
        solution = backend.solve(program)
        iterations, smoothing = solution.iterations, self.FIRST_SMOOTHING
        for _ in range(self.ROUNDS):
            values, vectors = np.linalg.eigh(solution.toeplitz)
            if values[-1] <= 0:
                break
            costs = smoothing / (np.maximum(values, 0) / values[-1] + smoothing)
            weight = (vectors * costs) @ vectors.conj().T / program.size
            previous, solution = solution, backend.solve(replace(program, weight=weight), solution)
            iterations += solution.iterations
            change = np.linalg.norm(solution.toeplitz - previous.toeplitz)
            if smoothing == self.LAST_SMOOTHING and change < self.SETTLED * np.linalg.norm(values):
                break
            smoothing = max(smoothing / 2, self.LAST_SMOOTHING)
        return replace(solution, iterations=iterations)
