"""Which of a mixture's components are sources, and which are echoes.

An echo is weaker than its source and sounds when that does. So a component counts as a source only
if, in some spells of time or some parts of the band, it owns about as many cells as any other.
"""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._mixture.cells import REDUNDANCY, Cells
from gridless_aoa._mixture.model import NOISES, Mixture
from gridless_aoa._mixture.remainder import stand_out
from gridless_aoa._types import BoolArray, RealArray

ECHO_SHARE, OWN_SHARE = 0.3, 0.6
"""Of the cells that a component and its strongest rival own in a spell, an echo has at most the
first share, and a source that is sounding has the second."""

ECHO_PART, OWN_PART, PART = 0.5, 0.9, 4
"""The same for a part of the band, of so many bins. At some frequencies an echo does rival its
source, so only a component that has a part to itself counts."""

LOUD_ECHO = 0.36
"""The echo from a hard wall close by can reach this share in a spell."""

OVERLAPPED = 0.25
"""A source that never sounds alone may own only this share as many cells as the strongest."""

ACTIVITIES = 1.0, 0.5, 0.1
"""The shares of the time in which a source may sound. Each is as likely, and so is one spell."""

DISTINCT = 0.25
"""A component must raise the log-likelihood by this much for each cell that it owns. One that
only shares another's cells raises it by nothing."""


def evidence(mixture: Mixture, echo: float = ECHO_SHARE) -> RealArray:
    """Return the log odds that each component is a source, and no echo with that share."""
    onsets, posteriors = mixture.onsets, mixture.expectation[1]
    by_spell = onsets.by_spell @ posteriors.reshape(-1, posteriors.shape[-1])
    by_bin = (onsets.weights[:, None] @ posteriors)[:, 0]
    by_part = np.add.reduceat(by_bin, np.arange(0, len(by_bin), PART))
    in_time = _log_odds(by_spell, by_spell[:, 0], echo, OWN_SHARE)
    return np.maximum(in_time, _log_odds(by_part, by_part[:, :NOISES].sum(1), ECHO_PART, OWN_PART))


def are_sources(cells: Cells, mixture: Mixture, false_alarm: float) -> BoolArray:
    """Mark the components that sound by themselves, or that are too strong for echoes."""
    odds = evidence(mixture)
    marked = odds > -math.log(false_alarm)
    if marked.any() and (unclear := may_be_sources(mixture, odds) & ~marked).any():
        marked |= unclear & stand_out(cells, mixture.points, false_alarm)
    return marked


def may_be_sources(mixture: Mixture, odds: RealArray) -> BoolArray:
    """Mark the components that have the ``odds`` for them, or more cells than most echoes have."""
    owned = mixture.owned.sum(axis=(0, 1))
    return (odds > 0) | (owned > OVERLAPPED * owned.max())


def is_distinct(mixture: Mixture) -> bool:
    """Whether the others could not take over the last component's cells."""
    (shares, posteriors, _), onsets = mixture.expectation, mixture.onsets
    others = posteriors[..., :-1].sum(axis=-1) / shares[:, :-1].sum(axis=1)[onsets.spells]
    gain = -float(np.vdot(onsets.weights, np.log(others + 1e-30)))
    return gain > DISTINCT * float(mixture.owned[..., -1].sum())


def _log_odds(counts: RealArray, noise: RealArray, echo: float, own: float) -> RealArray:
    """Test ``(tiles, classes)`` counts. Half of the cells that are ``noise`` are a rival too."""
    sources = counts[:, NOISES:]
    others = (sources[:, None] * (1 - np.eye(sources.shape[1]))).max(axis=-1, initial=0)
    rivals = np.maximum(others, noise[:, None] / 2)
    ratios = (
        sources * math.log(own / echo) + rivals * math.log((1 - own) / (1 - echo))
    ) / REDUNDANCY
    active = np.array([*ACTIVITIES, 1 / len(counts)])[:, None, None]
    each = np.logaddexp(np.log(1 - active + 1e-300), np.log(active) + ratios).sum(axis=1)
    return np.logaddexp.reduce(each) - math.log(len(active))
