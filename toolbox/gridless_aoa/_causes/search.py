"""Tries each cause that the data hint at, and keeps the simplest that they support."""

from __future__ import annotations

import math

from gridless_aoa._causes.channels import without_channels
from gridless_aoa._causes.evidence import Correction, Suspect, is_sound
from gridless_aoa._causes.order import in_other_orders
from gridless_aoa._causes.wavenumber import with_other_wavenumber
from gridless_aoa._clock import out_of_time

CAUSES = in_other_orders, with_other_wavenumber, without_channels


def likeliest_cause(suspect: Suspect) -> Correction | None:
    """Return the correction of the array's model that the data call for, if any."""
    if is_sound(suspect.squares, suspect.fit) or out_of_time("testing the array's model"):
        return None
    best, least = None, (math.inf, 0.0)
    for correction in (each for cause in CAUSES for each in cause(suspect)):
        significance = suspect.significance(correction)
        # A channel that is left out frees as many unknowns as a source does.
        order = len(correction.fit) - correction.squares.manifold.outputs, -significance
        sound = significance > 1 and not correction.fit.cancels and suspect.is_enough(correction)
        if sound and order < least:
            best, least = correction, order
        if out_of_time():
            break
    return best
