"""Births, pauses and deaths: the tracker that takes one frame at a time."""

from __future__ import annotations

from gridless_aoa._checks import whole
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.frames import Frame
from gridless_aoa._estimation.results import Estimate
from gridless_aoa._limits import PAUSE
from gridless_aoa._tracking.association import assign
from gridless_aoa._tracking.following import CONFIRMED, MEMORY, REFUTED, Followed, Step
from gridless_aoa._tracking.results import TrackPoint, point_of
from gridless_aoa._tracking.resuming import resumed
from gridless_aoa._tracking.sightings import Sighting, sightings_of

FEWEST_STRAYS = 0.1
"""A new or a false source is expected at least this often a frame, however clean the past was."""


class Tracker:
    """Follows sources through a stream of frames, in bounded memory. See `track`.

    Parameters
    ----------
    pause
        For how many frames a source may be missing, and keep its track.

    Examples
    --------
    >>> tracker = Tracker()  # doctest: +SKIP
    >>> for frame in estimate_frames("talk.wav", array, frame=4096, band=band):  # doctest: +SKIP
    ...     for point in tracker.update(frame):
    ...         print(frame.index, point.track, point.azimuth)
    """

    def __init__(self, *, pause: int = PAUSE) -> None:
        self._pause = whole(pause, "pause")
        self._sources: list[Followed] = []
        self._frame, self._tracks, self._strays = -1, 0, 0.0
        self._is_near: bool | None = None

    def update(self, frame: Frame | Estimate) -> list[TrackPoint]:
        """Take the next frame, and return a point for each track that it shows.

        A new source has no track until about its fourth frame.
        """
        return [point_of(number, steps[-1]) for number, steps in self._advance(frame).items()]

    def _advance(self, frame: Frame | Estimate) -> dict[int, list[Step]]:
        """Return the new steps of each track. A track's first ones come when it is confirmed."""
        sightings = self._read(frame)
        now, strays = self._frame, max(self._strays, FEWEST_STRAYS)
        sources = [each for each in self._sources if self._lives(each)]
        for source in sources:
            source.advance(now)
        found = assign(sources, sightings, strays, [*filter(self._may_blend, sources)])
        for source in sources:
            if source in found.own:
                source.see(found.own[source], strays)
            elif source in found.shared:
                source.share(found.shared[source])
            else:
                source.miss()
        for source in [s for s in sources if s.number is None and s.score >= CONFIRMED]:
            if (old := resumed(source, sources)) is None:
                source.number, self._tracks = self._tracks, self._tracks + 1
            else:
                source.number = old.number
                sources.remove(old)
        taken = [*(own[0][1].sighting for own in found.own.values()), *found.shared.values()]
        new = [each for each in sightings if each.source not in {seen.source for seen in taken}]
        self._sources = sources + [Followed(now, each) for each in new]
        self._strays += (len(new) - self._strays) / MEMORY
        steps = {}
        for source in sources:
            if source.number is not None and source.steps:
                steps[source.number], source.steps = source.steps, []
        return dict(sorted(steps.items()))

    def _lives(self, source: Followed) -> bool:
        if self._frame - source.last_seen - 1 > self._pause:
            return False
        return source.number is not None or (source.score > REFUTED and source.sightings < MEMORY)

    def _may_blend(self, source: Followed) -> bool:
        """A path is carried on for as long as a pause, or for as long as it was measured."""
        reach = max(self._pause, PAUSE, source.sightings)
        return source.number is not None and self._frame - source.last_alone <= reach

    def _read(self, frame: Frame | Estimate) -> list[Sighting]:
        index, found = (
            (frame.index, frame.estimate) if isinstance(frame, Frame) else (self._frame + 1, frame)
        )
        if not isinstance(found, Estimate):
            raise InputError(
                f"A {type(found).__name__} is not a frame with directions. Give what "
                "estimate_frames() yields, or results of estimate() in the order of time."
            )
        if index <= self._frame:
            raise InputError(
                f"Frame {index} comes after frame {self._frame}. Give one recording's frames in "
                "order or, to join several recordings, each frame's estimate."
            )
        if len(found):
            if self._is_near == (found.distance is None):
                raise InputError(
                    f"Frame {index} and those before it are partly of the near field. Estimate "
                    "all of them with a distance, or none."
                )
            self._is_near = found.distance is not None
        self._frame = index
        return sightings_of(found)
