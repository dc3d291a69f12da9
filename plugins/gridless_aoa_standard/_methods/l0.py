"""The fewest atoms that explain the data."""

from __future__ import annotations

from gridless_aoa.plugin import Fit, Method, Problem


class L0(Method):
    """Problem P.1, solved directly; with noise, the maximum-likelihood fit."""

    name = "l0"

    def fit(self, problem: Problem) -> Fit:
        return problem.sparse_fit()[0]
