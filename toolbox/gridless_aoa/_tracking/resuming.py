"""Whether a newly confirmed source is an old one that was lost.

Its first sighting alone could not show that, since it might have been false.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridless_aoa._tracking.following import Followed
from gridless_aoa._tracking.models import CORNER
from gridless_aoa._tracking.motion import Belief, Match
from gridless_aoa._tracking.sightings import EXACT, Sighting

BIRTHS = 0.005
"""How often a frame brings a source that is truly new."""


def resumed(new: Followed, sources: Sequence[Followed]) -> Followed | None:
    """Return the track that it more likely goes on with, if there is one."""
    first, last = new.steps[0], new.steps[-1]

    def gain(old: Followed) -> float:
        onward = _overlap(old.belief, new.belief, last.sighting)
        back = _overlap(
            old.last_known, new.belief.after(old.last_alone - last.frame), last.sighting
        )
        return old.odds + float(np.logaddexp(onward, back + math.log(CORNER))) - math.log(BIRTHS)

    lost = [old for old in sources if old.number is not None and old.last_seen < first.frame]
    best = max(lost, key=gain, default=None)
    return best if best is not None and gain(best) > 0 else None


def _overlap(one: Belief, other: Belief, sighting: Sighting) -> float:
    """Return the log-likelihood ratio that both are of one place, on the axes that are measured."""
    place, spread = other.place_on(one.chart)
    exact = replace(sighting, variances=np.full_like(sighting.variances, EXACT))
    return Match(one, exact, 1, sighting.on(one.chart)[0] - place, spread).evidence
