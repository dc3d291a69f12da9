"""One source for each time-frequency cell."""

from __future__ import annotations

from gridless_aoa.plugin import Fit, Method, Problem, fit_mixture

MOST_SOURCES = 16
"""More seldom leave any cell to one of them."""


class Mixture(Method):
    """A spatial mixture model of a band's onsets, for talkers in a room."""

    name = "mixture"
    takes_bins = stands_alone = True

    def fit(self, problem: Problem) -> Fit:
        return fit_mixture(problem, self.max_sources(problem))

    def max_sources(self, problem: Problem) -> int:
        return MOST_SOURCES
