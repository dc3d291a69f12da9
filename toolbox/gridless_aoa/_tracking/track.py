"""Whole tracks from a recording's frames."""

from __future__ import annotations

import array
import collections
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._estimation.frames import Frame
from gridless_aoa._estimation.results import Estimate
from gridless_aoa._limits import PAUSE
from gridless_aoa._tracking.following import Step
from gridless_aoa._tracking.results import Track, TrackPoint, point_of, track_of
from gridless_aoa._tracking.smoothing import smoothed
from gridless_aoa._tracking.tracker import Tracker


def track(
    frames: Iterable[Frame | Estimate], *, smooth: bool = True, pause: int = PAUSE
) -> list[Track]:
    """Follow the sources from frame to frame, and return one `Track` for each.

    How fast they move, and how far their error bars can be trusted, is learned from the frames.
    A source needs about four frames to get a track, which then has those too. Tracks come in the
    order in which they were confirmed, as `Tracker` numbers them.

    Parameters
    ----------
    frames
        From `estimate_frames`, or estimates at equal steps of time. They are read once, and not
        kept.
    smooth
        Whether each direction draws on later frames too. If not, it is that of `Tracker`.
    pause
        For how many frames a source may be missing, and keep its track.

    Examples
    --------
    >>> for each in track(estimate_frames(data, array, frame=64)):  # doctest: +SKIP
    ...     print(each.frames, each.azimuth, each.elevation)
    """
    if not isinstance(frames, Iterable) or isinstance(frames, str):
        raise InputError(
            f"frames is a {type(frames).__name__}. Give what estimate_frames() returns, or a list "
            "of estimates."
        )
    history = History(smooth=smooth, pause=pause)
    for frame in frames:
        history._advance(frame)
    return history.tracks()


class History(Tracker):
    """A tracker that remembers its tracks."""

    def __init__(self, *, smooth: bool, pause: int) -> None:
        super().__init__(pause=pause)
        self._smooth = smooth
        self._steps = collections.defaultdict[int, list[Step]](list)
        self._filtered = collections.defaultdict[int, dict[int, TrackPoint]](dict)
        self._indices, self._middles = array.array("d"), array.array("d")

    def _advance(self, frame: Frame | Estimate) -> dict[int, list[Step]]:
        new = super()._advance(frame)
        for number, steps in new.items():
            if self._smooth:
                self._steps[number] += [replace(s, belief=s.belief.by_motion()) for s in steps]
            else:
                self._filtered[number] |= {step.frame: point_of(number, step) for step in steps}
        if isinstance(frame, Frame):
            self._indices.append(frame.index)
            self._middles.append(frame.start + frame.snapshots / 2)
        return new

    @cached_property
    def points(self) -> list[dict[int, TrackPoint]]:
        """Each track's points by their frame. Ask after the last frame."""
        if not self._smooth:
            return list(self._filtered.values())
        return [self._in_hindsight(*each) for each in self._steps.items()]

    def tracks(self) -> list[Track]:
        known = np.asarray(self._indices), np.asarray(self._middles)
        return [
            track_of(points, np.interp(list(points), *known) if self._middles else None)
            for points in self.points
        ]

    def _in_hindsight(self, number: int, steps: list[Step]) -> dict[int, TrackPoint]:
        """A source that went into a blend and never came out is taken to have ended there."""
        end = len(steps)
        while steps[end - 1].blended and steps[-1].frame < self._frame:
            end -= 1
        return dict([(s.frame, point_of(number, s)) for s in smoothed(steps[:end])][::-1])
