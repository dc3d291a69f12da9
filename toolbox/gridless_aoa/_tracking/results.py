"""What tracking returns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridless_aoa._spaces.angles import from_angles, to_angles
from gridless_aoa._tracking.charts import moved
from gridless_aoa._tracking.following import Step
from gridless_aoa._types import BoolArray, IntArray, RealArray


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackPoint:
    """Where a track is in one frame. The fields are those of a `Track`, for that frame.

    Attributes
    ----------
    track
        The track's number, from 0. No other track ever gets it.
    """

    track: int
    source: int
    azimuth: float
    elevation: float
    direction: RealArray
    std: float
    distance: float | None
    merged: bool
    doubtful: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Track:
    """One source over time, in the T frames that show it. A pause leaves a gap.

    Attributes
    ----------
    frames
        ``(T,)`` rising indices of the frames.
    sources
        ``(T,)``: which source of each frame's estimate it is.
    azimuth, elevation, directions
        ``(T,)`` degrees, and ``(T, 3)`` unit vectors.
    std
        ``(T,)``: the expected root-mean-square distance from the truth, in degrees of arc. It
        leaves out errors that repeat in every frame, such as those of calibration.
    distance
        ``(T,)`` metres in the near field, and otherwise None.
    merged
        ``(T,)``: true where two tracks share one source, which the array did not resolve. Their
        directions there come from the other frames.
    doubtful
        ``(T,)``: true where the frame's estimate is doubtful.
    """

    frames: IntArray
    sources: IntArray
    azimuth: RealArray
    elevation: RealArray
    directions: RealArray
    std: RealArray
    distance: RealArray | None
    merged: BoolArray
    doubtful: BoolArray
    _middles: RealArray | None = None  # of the frames in samples, for plots

    def __len__(self) -> int:
        return len(self.frames)

    def __repr__(self) -> str:
        first, last = (
            f"frame {self.frames[end]} at azimuth {self.azimuth[end]:.1f}°, elevation "
            f"{self.elevation[end]:z.1f}°"
            for end in (0, -1)
        )
        return f"<Track of {len(self)} frames, from {first} to {last}>"


def point_of(number: int, step: Step) -> TrackPoint:
    """Return the mean of a step's belief. What the search held fixed keeps its value."""
    sighting, chart, (place, covariance) = step.sighting, step.belief.chart, step.belief.place
    seen, axes = sighting.on(chart)
    direction = moved(chart, place)[2]
    if sighting.fixed[:2].any():
        direction = moved(sighting.chart, axes @ (place - seen) * ~sighting.fixed)[2]
    azimuth, elevation, distance = (
        filtered if held is None else held
        for held, filtered in zip(
            sighting.held,
            (*to_angles(direction), np.exp(np.radians(place[-1]))),
            strict=True,
        )
    )
    free = axes[:2][~sighting.fixed[:2]]
    return TrackPoint(
        track=number,
        source=sighting.source,
        azimuth=float(azimuth),
        elevation=float(elevation),
        direction=from_angles(np.asarray(azimuth), np.asarray(elevation)),
        std=min(math.sqrt(abs(np.trace(free @ covariance @ free.T))), 180.0),
        distance=float(distance) if len(sighting.depth) else None,
        merged=step.blended,
        doubtful=sighting.doubtful,
    )


def track_of(by_frame: dict[int, TrackPoint], middles: RealArray | None) -> Track:
    points = list(by_frame.values())
    return Track(
        frames=np.array(list(by_frame)),
        sources=np.array([point.source for point in points]),
        azimuth=np.array([point.azimuth for point in points]),
        elevation=np.array([point.elevation for point in points]),
        directions=np.array([point.direction for point in points]),
        std=np.array([point.std for point in points]),
        distance=None if points[0].distance is None else np.array([p.distance for p in points]),
        merged=np.array([point.merged for point in points]),
        doubtful=np.array([point.doubtful for point in points]),
        _middles=middles,
    )


def middles_of(track: Track) -> RealArray | None:
    """Return the middle of each of its frames in samples, if it was made from frames."""
    return track._middles
