"""Numbers that were read as x, y and z, but look like something else."""

import math

import numpy as np

from gridless_aoa._files.earth import is_earth_centred
from gridless_aoa._notice import Notice
from gridless_aoa._types import RealArray

_FAR_FROM_ORIGIN = 200
"""An array that lies so many times its own size from the origin is probably on a map."""

_FILLED = 0.7
"""The sensors of a sphere fill this share of the azimuths, and half as much of the elevations."""


def lookalike_notices(values: RealArray) -> tuple[Notice, ...]:
    if np.abs(values).max() < 1e4 and is_earth_centred(1000 * values):
        sentence = "The positions look like Earth-centred kilometres. If so, give --unit km."
        return (Notice("unit", sentence),)
    if len(values) < 3 or values.shape[1] < 2 or np.abs(values[:, :2]).max() > 360:
        return ()
    spans, sizes = np.ptp(values, axis=0), np.abs(values).max(axis=0)
    guess = None
    on_a_map = min(sizes[:2]) <= 90 and _FAR_FROM_ORIGIN * max(spans[:2]) < max(sizes[:2])
    if on_a_map and min(spans[:2]) > 0:
        guess = "latitudes and longitudes", "latitude,longitude"
    narrow, wide = np.sort(spans)[-2:]
    has_radius = len(spans) == 3 and spans.min() == 0 < values[0, spans.argmin()]
    for unit, turn in (("deg", 360), ("rad", 2 * math.pi)) if has_radius else ():
        if _FILLED * turn < wide <= sizes.max() <= turn and _FILLED * turn / 4 < narrow <= turn / 2:
            above = "colatitude" if values[:, np.argsort(spans)[1]].min() >= 0 else "elevation"
            names = np.array(["radius", f"{above}_{unit}", f"azimuth_{unit}"])
            guess = "two angles and a radius", ",".join(names[np.argsort(np.argsort(spans))])
    if guess is None:
        return ()
    sentence = (
        f"The positions were read as x, y and z, but look like {guess[0]}. Name the columns, as "
        f"in --coordinates {guess[1]}, or give their unit if they are lengths."
    )
    return (Notice("unit", sentence),)
