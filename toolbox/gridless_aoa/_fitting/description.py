"""Compares two fits of a channel by description length."""

from __future__ import annotations

import numpy as np

from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._fitting.scattering import is_channel, scattering_of


def saving(fit: Projection, criterion: Criterion, other: Projection, its: Criterion) -> float:
    """Return by how much a channel's description is shorter with ``fit`` than with the ``other``.

    Enough paths can take up the diffuse part, and then all pass the criterion. This tells that they
    should not. On other products the criterion is enough, and more sources are better.
    """
    if not (len(fit) and len(other) and is_channel(fit._manifold)):
        return len(fit) - len(other)
    noises = scattering_of(criterion._squares, fit), scattering_of(its._squares, other)
    white = all(noise.profile is None for noise in noises)
    lengths = [noise.length(white=white) for noise in noises]
    return lengths[1] + _price(other, its) - lengths[0] - _price(fit, criterion)


def _price(fit: Projection, criterion: Criterion) -> float:
    """A path far above the noise is known more precisely, which takes longer to state."""
    squares = criterion._squares
    each = squares.threshold(1, criterion._false_alarm) * squares.freedom(1)
    precision = float(np.log(np.maximum(criterion.scores(fit), 1)).sum())
    return len(fit) * each + (squares.snapshots + squares.manifold.unknowns / 2) * precision
