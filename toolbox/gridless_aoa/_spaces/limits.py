"""Which directions may be searched: by the user's bounds, or where a pattern was measured."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gridless_aoa._spaces.angles import from_angles, to_angles
from gridless_aoa._types import BoolArray, RealArray

ON_EDGE = 1e-9
"""A direction this near a limit, in radians, lies on it."""

PUSHES = 4
"""Holes overlap, so leaving one may lead into the next. So many are left in turn."""


@dataclass(frozen=True, eq=False)
class Limits:
    """A set of directions. All angles are degrees.

    Attributes
    ----------
    azimuths
        The start and the width of each allowed sector. A width of zero fixes the azimuth.
    elevations
        The lowest and the highest.
    holes
        ``(H, 4)``: a unit vector c and a cosine h. Directions with ``u @ c > h`` are left out.
    """

    azimuths: tuple[tuple[float, float], ...] = ((0.0, 360.0),)
    elevations: tuple[float, float] = (-90.0, 90.0)
    holes: RealArray = field(default_factory=lambda: np.empty((0, 4)))

    @property
    def free(self) -> BoolArray:
        """Whether the azimuth, and the elevation, can vary."""
        low, high = self.elevations
        return np.array([any(width > 0 for _, width in self.azimuths) and high > -90, low < high])

    @property
    def all_around(self) -> bool:
        """Whether no azimuth is left out."""
        return self.azimuths[0][1] >= 360

    @property
    def is_empty(self) -> bool:
        return not self.azimuths or self.elevations[0] > self.elevations[1]

    def meet(self, other: Limits) -> Limits:
        """Return the directions that both allow."""
        if self.all_around or other.all_around:
            sectors = other.azimuths if self.all_around else self.azimuths
        else:
            overlaps = (
                (max(start, begin), min(start + width, begin + reach))
                for start, width in self.azimuths
                for first, reach in other.azimuths
                for begin in start + (first - start) % 360 - np.array([0, 360])
            )
            sectors = tuple((low, high - low) for low, high in overlaps if low <= high)
        (low, high), (least, most) = self.elevations, other.elevations
        holes = np.vstack([self.holes, other.holes])
        return Limits(sectors, (max(low, least), min(high, most)), holes)

    def contains(self, directions: RealArray, slack: float = ON_EDGE) -> BoolArray:
        """Mark the directions within ``slack`` radians of the set."""
        near = np.linalg.norm(self._boxed(directions) - directions, axis=-1) <= slack
        return near & (self.depths(directions) <= slack).all(axis=-1)

    def clip(self, directions: RealArray) -> RealArray:
        """Move each direction into the set, by the shortest way. Between holes this may fail."""
        directions = self._boxed(directions)
        for _ in range(PUSHES if len(self.holes) else 0):
            depths = self.depths(directions)
            if not (inside := depths.max(axis=-1, keepdims=True) > ON_EDGE).any():
                break
            hole = self.holes[depths.argmax(axis=-1)]
            centre, cosine = hole[..., :3], hole[..., 3:]
            outward = directions - np.vecdot(directions, centre)[..., None] * centre
            outward /= np.linalg.norm(outward, axis=-1, keepdims=True) + 1e-150
            rim = cosine * centre + np.sqrt(1 - cosine**2) * outward
            directions = self._boxed(np.where(inside, rim, directions))
        return directions

    def depths(self, directions: RealArray) -> RealArray:
        """Return about how far each direction lies within each hole, in radians."""
        cosines = self.holes[:, 3]
        return (directions @ self.holes[:, :3].T - cosines) / np.sqrt(1 - cosines**2)

    def _boxed(self, directions: RealArray) -> RealArray:
        azimuth, elevation = to_angles(directions)
        if not self.all_around:
            starts, widths = np.array(self.azimuths).T
            offsets = (azimuth[..., None] - starts - widths / 2 + 180) % 360 - 180
            misses = offsets - offsets.clip(-widths / 2, widths / 2)
            miss = np.take_along_axis(misses, np.abs(misses).argmin(-1, keepdims=True), -1)[..., 0]
            level = np.cos(np.radians(elevation)) * np.maximum(np.cos(np.radians(miss)), 0)
            azimuth, elevation = azimuth - miss, np.degrees(np.arctan2(directions[..., 2], level))
        return from_angles(azimuth, elevation.clip(*self.elevations))
