"""``--track``: the fields that it adds to each frame's record."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gridless_aoa._cli.records import Convention
from gridless_aoa._estimation.frames import Frame
from gridless_aoa._limits import PAUSE
from gridless_aoa._tracking.results import Track, TrackPoint
from gridless_aoa._tracking.track import History
from gridless_aoa._tracking.tracker import Tracker

Record = dict[str, Any]


@dataclass(frozen=True)
class Tracking:
    """What the user typed about tracks."""

    smooth: bool
    pause: int | None


class Follower:
    """Passes on the frames' records with their tracks: at once or, to smooth, at the end."""

    def __init__(self, typed: Tracking, convention: Convention, *, remember: bool) -> None:
        pause = PAUSE if typed.pause is None else typed.pause
        self._history = History(smooth=typed.smooth, pause=pause)
        self._tracker = self._history if remember or typed.smooth else Tracker(pause=pause)
        self._smooth, self._convention = typed.smooth, convention
        self._held: list[Record] = []

    def add(self, frame: Frame, record: Record) -> list[Record]:
        """Return the records that are ready."""
        points = self._tracker.update(frame)
        if not self._smooth:
            return [self._labelled(record, points)]
        self._held.append(record)
        return []

    def finish(self) -> Iterator[Record]:
        by_frame = collections.defaultdict(list)
        for points in self._history.points if self._smooth else ():
            for frame, point in points.items():
                by_frame[frame].append(point)
        return (self._labelled(record, by_frame[record["frame"]]) for record in self._held)

    def tracks(self) -> Iterator[Track]:
        """Yield the tracks, as they are when the first is asked for."""
        yield from self._history.tracks()

    def _labelled(self, record: Record, points: Iterable[TrackPoint]) -> Record:
        """A source that two tracks share is given to the nearer."""
        for number, source in enumerate(record["sources"]):
            own = {p: p.direction @ source["direction"] for p in points if p.source == number}
            source |= self._fields(max(own, key=own.__getitem__, default=None))
        return record

    def _fields(self, point: TrackPoint | None) -> Record:
        if point is None:
            return dict.fromkeys([*self._convention.track_columns, "track_direction"])
        values = self._convention.angles(point.azimuth, point.elevation) | vars(point)
        fields = {
            name: values[name.removeprefix("track_")] for name in self._convention.track_columns
        }
        return fields | {"track_direction": point.direction}
