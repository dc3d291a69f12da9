"""One source that is being followed: its motion, how often it is heard, and whether it is real."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gridless_aoa._tracking.motion import Belief, Match
from gridless_aoa._tracking.sightings import Sighting

HEARD, ECHO = 0.6, 0.1
"""The share of frames that show a faint source, and the share that show one reflection."""

CONFIRMED, REFUTED = 5.0, -3.0
"""Wald's sequential test ends at these log-likelihood ratios of the two. Four frames in a row
confirm a source, and four without it refute a single sighting."""

REAL = 0.2
"""The odds that a first sighting is of a source."""

MEMORY = 50
"""The frames over which rates are averaged."""

LEVELS, STEADIEST, JUMP, FADING = 1.5, 0.15, 0.1, 10
"""A level is the logarithm of a power. Those of different sources spread by 6.5 dB, and one
source's by what its last ten frames show, but at least 0.65 dB. One frame in ten follows no rule,
so that a level can settle a close call and no other."""


@dataclass(frozen=True, eq=False)
class Step:
    """A frame that showed the source, and the belief after it.

    ``chances`` holds every sighting that may be its own, and none if it shared one in a blend.
    """

    frame: int
    sighting: Sighting
    belief: Belief
    chances: Sequence[tuple[float, Sighting]]

    @property
    def blended(self) -> bool:
        return not self.chances


class Followed:
    """A track, or a candidate for one until it has a ``number``."""

    def __init__(self, frame: int, sighting: Sighting) -> None:
        self.number: int | None = None
        self.belief = Belief.born(sighting)
        self.last_known = self.belief  # as it was in the frame ``last_alone``
        self.steps = [Step(frame, sighting, self.belief, [(1, sighting)])]  # until handed out
        self.score, self.level, self._flicker = 0.0, sighting.level, LEVELS**2 / 4
        self.sightings, self.last_seen, self.last_alone = 1, frame, frame
        self._now, self._misses, self._steadiness = frame, 0, HEARD

    def advance(self, frame: int) -> None:
        fresh = self._now == self.last_alone
        self.belief = (self.belief.mixed() if fresh else self.belief).after(frame - self._now)
        self._now = frame

    @property
    def odds(self) -> float:
        """The log of the odds that this frame shows it. The longer a pause, the longer it lasts."""
        if self.number is None:
            chance = HEARD / (1 + math.exp(-self.score) / REAL)
        else:
            chance = 1 / (1 / self._steadiness + self._misses)
        return math.log(chance / (1 - chance))

    def level_evidence(self, change: float) -> float:
        """Return the log-likelihood ratio of a sighting whose level is so far from the expected."""
        variance = min(self._flicker + STEADIEST**2, LEVELS**2)
        exponent = change**2 * (1 / LEVELS**2 - 1 / variance) / 2
        return math.log(JUMP + (1 - JUMP) * LEVELS / math.sqrt(variance) * math.exp(exponent))

    def see(self, matches: Sequence[tuple[float, Match]], strays: float) -> None:
        """Take the first match for its own. ``strays`` sightings a frame belong to no source."""
        match, seen = matches[0][1], sum(chance for chance, _ in matches)
        # The step takes it as seen. What goes on to the next frame allows that it was not.
        belief = self.belief.given([(chance / seen, each) for chance, each in matches])
        chances = [(chance / seen, each.sighting) for chance, each in matches]
        self.steps.append(Step(self._now, match.sighting, belief, chances))
        self.belief, self.last_known = belief.or_else(self.belief, 1 - seen), belief
        likelihood = math.exp(match.evidence)
        strays += match.sighting.weak  # noise has such a peak in every frame
        self.score += math.log(HEARD * likelihood / (strays + ECHO * likelihood))
        self.sightings += 1
        change, span = match.sighting.level - self.level, min(self.sightings, FADING)
        self.level += change / span
        self._flicker += (change**2 - self._flicker) / span
        self._count(heard=True)
        self.last_seen = self.last_alone = self._now

    def share(self, sighting: Sighting) -> None:
        """Coast through a blend, which says little about either source."""
        self.steps.append(Step(self._now, sighting, self.belief.snapped(sighting), ()))
        self._count(heard=True)
        self.last_seen = self._now

    def miss(self) -> None:
        self.score += math.log((1 - HEARD) / (1 - ECHO))
        self._count(heard=False)

    def _count(self, *, heard: bool) -> None:
        """Learn how often one frame that shows it is followed by another."""
        if not self._misses:
            aim = 1 - 1 / MEMORY if heard else 1 / MEMORY
            self._steadiness += (aim - self._steadiness) / min(self.sightings + 2, MEMORY)
        self._misses = 0 if heard else self._misses + 1
