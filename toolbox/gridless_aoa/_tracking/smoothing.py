"""Each frame's place given all the frames: the filter is run backward too, and the two are fused.

For one model this two-filter form (Fraser and Potter) equals the Rauch-Tung-Striebel smoother. For
a bank it also weighs the models by what came before and after.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gridless_aoa._tracking.charts import seen_from
from gridless_aoa._tracking.following import Step
from gridless_aoa._tracking.models import CORNER, MOTION_PRIOR, SPEEDS
from gridless_aoa._tracking.motion import (
    Belief,
    Match,
    log_gaussian,
)
from gridless_aoa._types import RealArray


def smoothed(steps: Sequence[Step]) -> Iterator[Step]:
    """Yield the steps from the last to the first. Their beliefs must be `Belief.by_motion`."""
    later: Belief | None = None
    frame = steps[-1].frame
    for step in reversed(steps):
        if later is None:
            yield step
            later = None if step.blended else Belief.born(step.sighting).mixed()
        else:
            later = later.after(frame - step.frame)
            yield replace(
                step, belief=_fused(step.belief, later.snapped(step.sighting).by_motion())
            )
            if not step.blended:
                later = later.given([(p, Match(later, seen)) for p, seen in step.chances]).mixed()
        frame = step.frame


def _fused(forward: Belief, backward: Belief) -> Belief:
    """Multiply the two, motion by motion, and take out the prior that both began with.

    One more product allows for a corner: it is of the places alone.
    """
    size, turn = forward.size, np.eye(forward.size)
    centre, turn[:2, :2] = seen_from(forward.chart, backward.chart)
    back = np.zeros((2 * size, 2 * size))
    back[:size, :size], back[size:, size:] = turn.T, -turn.T
    (before, first), (after, second) = _with_corner(forward), _with_corner(backward)
    apart, second = after @ back.T - before, back @ second @ back.T
    apart[:, :2] += centre
    gains = np.linalg.solve(first + second, first).mT
    logs = np.log(forward.weights) + np.log(backward.weights / MOTION_PRIOR) + size * np.log(SPEEDS)
    logs = np.append(logs, math.log(CORNER)) + log_gaussian(apart, first + second)
    weights = np.exp(logs - logs.max())
    means = before + (gains @ apart[..., None])[..., 0]
    return Belief(forward.chart, weights / weights.sum(), means, gains @ second)


def _with_corner(belief: Belief) -> tuple[RealArray, RealArray]:
    """Return the means and covariances, and last the place with a velocity that always agrees."""
    size, (place, spread) = belief.size, belief.place
    covariance = np.eye(2 * size) / 2  # the two add up to the prior of a unit speed
    covariance[:size, :size] = spread
    means = np.vstack([belief.means, np.append(place, np.zeros(size))])
    return means, np.concatenate([belief.covariances, covariance[None]])
