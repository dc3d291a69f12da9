"""Fits a mixture model to a band's onsets."""

from __future__ import annotations

import functools

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._estimation.problem import Fit, Problem
from gridless_aoa._fitting.peaks import beam_power
from gridless_aoa._mixture.counting import are_sources, evidence
from gridless_aoa._mixture.model import Mixture
from gridless_aoa._mixture.onsets import onsets_of
from gridless_aoa._mixture.search import Search
from gridless_aoa._mixture.verdict import verdict_on
from gridless_aoa._notice import Notice
from gridless_aoa._responses.manifold import no_points
from gridless_aoa._types import IntArray

AT_THE_LIMIT = Notice(
    "count-limit",
    "Counting stopped at the most sources that the method can give. There may be more, or a source "
    "may have moved. Estimate shorter frames.",
)


def fit_mixture(problem: Problem, most: int) -> Fit:
    """Give each onset in a band's short-time spectrum to one of at most ``most`` sources.

    This is the method ``"mixture"``. It needs samples over time, and a band.
    """
    if (cells := problem._cells) is None:
        raise InputError(
            "The method 'mixture' needs a band of samples, with several frequency bins and several "
            "segments. Give a band, or a wider one, and enough samples. Or choose the method 'l0'."
        )
    onsets = onsets_of(cells)
    if problem.sources == 0 or not onsets.weights.any():
        return Fit(no_points(problem.manifold))
    search = Search(onsets)
    counted = functools.cache(lambda each: are_sources(cells, each, problem.false_alarm))
    mixture = search.grown(problem.sources or 0, most, counted)

    def chosen(mixture: Mixture) -> IntArray:
        if problem.sources is None:
            return np.flatnonzero(counted(mixture))
        return np.argsort(-evidence(mixture))[: problem.sources]

    if len(sources := chosen(mixture)):
        mixture, rivals = search.settled(mixture, sources.tolist())
        sources = chosen(mixture)
    if len(sources) == 0:
        return Fit(no_points(problem.manifold))
    given = problem.sources is not None
    heard = (onsets.rows * np.sqrt(onsets.weights)[..., None]).conj().mT
    return Fit(
        mixture.points[sources],
        warnings=(AT_THE_LIMIT,) * (not given and len(sources) >= most),
        reliable=False,
        spectrum=functools.partial(beam_power, onsets.manifold, heard),
        statistics=verdict_on(
            cells, mixture, sources, rivals, problem.false_alarm, problem.scale, given=given
        ),
    )
