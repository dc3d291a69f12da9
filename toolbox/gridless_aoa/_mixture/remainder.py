"""What some sources leave of a band: the echoes of a room, or sources that never sound alone."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._mixture.cells import REDUNDANCY, Cells, fluctuates, squared
from gridless_aoa._types import BoolArray, RealArray

LOUDEST_ECHO = 1.2
"""By the criterion of least squares, an echo seldom scores more."""

LIVE, FILLED = 0.5, 0.1
"""A room with the first share of the power in its echoes fills even the weakest principal
components, to the second share of what a diffuse field would. A crowd of sources does not."""

LOOKS_PER_COMPONENT = 3
"""A principal component takes so many segments to tell from the next."""


def reverberation(cells: Cells, points: RealArray) -> float:
    """Return the share of the power that a room's echoes must hold, to leave what these leave.

    It is zero if that is steady, as noise is. Sources that span the outputs leave nothing to judge
    by, and then it is one.
    """
    if len(points) >= cells.manifold.outputs:
        return 1.0
    others = np.linalg.qr(cells.manifold.atoms(points), "complete")[0][..., len(points) :]
    left = others.conj().mT.astype(np.complex64) @ cells.values[..., :: cells.stride]
    if not fluctuates(left[cells.usable]):
        return 0.0
    energies = cells.energies[:, :: cells.stride].sum(axis=1) + 1e-30
    diffuse = np.vecdot(others.mT, (cells.field.coherence @ others).mT).real.sum(axis=1)
    return _over(cells, squared(left).sum(axis=(1, 2)) / energies, diffuse)


def is_crowd(cells: Cells, room: float) -> bool:
    """Whether the weakest principal components are too empty for so much reverberation."""
    powers, outputs = cells.principal[0], cells.manifold.outputs
    weakest = outputs - max(min(outputs - 2, cells.values.shape[-1] // LOOKS_PER_COMPONENT), 1)
    shares = powers[:, :weakest].sum(axis=1) / (powers.sum(axis=1) + 1e-300)
    filled = _over(cells, shares, cells.field.powers[:, :weakest].sum(axis=1))
    return room > LIVE and filled < FILLED * room


def hides_a_source(cells: Cells, points: RealArray, false_alarm: float, *, diffuse: bool) -> bool:
    """Whether least squares finds one more beam that is too high for an echo."""
    if len(points) + 1 >= cells.manifold.outputs:
        return False
    squares = _squares(cells, diffuse)
    highest = squares.manifold.grid()[squares.at(points).beams.argmax()]
    larger = squares.at(np.vstack([points, highest]))
    return bool(Criterion(squares, false_alarm).scores(larger)[-1] > LOUDEST_ECHO)


def stand_out(cells: Cells, points: RealArray, false_alarm: float) -> BoolArray:
    """Mark the points that are sources by the criterion of least squares, in a diffuse field."""
    if len(points) >= cells.manifold.outputs - 1:
        return np.zeros(len(points), bool)
    squares = _squares(cells, True)
    return Criterion(squares, false_alarm).scores(squares.at(points)) > 1


def _squares(cells: Cells, diffuse: bool) -> LeastSquares:
    """Take all the cells together, with the bins at equal power, in diffuse or in white noise."""
    field, (powers, vectors) = cells.field, cells.principal
    columns = vectors * np.sqrt(powers * cells.usable[:, None])[:, None]
    columns /= np.sqrt(field.levels)[..., None]
    columns = columns if diffuse else field.unwhitened(columns)
    columns /= np.linalg.norm(columns, axis=(1, 2), keepdims=True) + 1e-150
    looks = math.ceil(cells.values.shape[-1] / max(cells.stride, REDUNDANCY))
    return LeastSquares(field.manifold if diffuse else cells.manifold, columns, looks)


def _over(cells: Cells, shares: RealArray, diffuse: RealArray) -> float:
    """Compare shares of each bin's energy with a diffuse field's, of power one an output."""
    usable, outputs = cells.usable, cells.manifold.outputs
    return float(outputs * shares[usable].sum() / (diffuse[usable].sum() + 1e-300))
