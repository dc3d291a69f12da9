"""Scans of a Kronecker product, one axis after another.

No beam can be higher than the energy that is left on the axes still to be scanned. So the search
for the highest beams drops most cells early, and never holds the whole grid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from gridless_aoa._responses.beams import Beamformer
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.table_scan import TableScan
from gridless_aoa._types import ComplexArray, IntArray, RealArray

BLOCK_VALUES = 2**18
"""Beams are formed in blocks of this size, which stay in the cache."""

SCOUTS = 4
"""So many of the highest cells are followed first. They set the bar for the others."""

MOST_POINTS = 2048

_KEPT: WeakKeyDictionary[Manifold, Beamformer] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Levels:
    """A level at each scan point: ``floor``, plus the product of any ``shapes``, one an axis."""

    floor: float
    shapes: Sequence[RealArray] = ()


UNIT = Levels(1.0)


def beams_along(factor: Manifold, values: ComplexArray) -> ComplexArray:
    """Replace the last axis by ``aᴴ values / ‖a‖`` on the grid, up to a phase at each point."""
    if factor not in _KEPT:
        grid, network, response = factor.grid(), factor.network, factor.response
        _KEPT[factor] = response.beamformer(grid, network) or (
            TableScan(lambda x: network.apply(response.steering(x)), grid, response.sensors).beams
        )
    rows = np.ascontiguousarray(values, np.complex64).reshape(-1, values.shape[-1])
    return _KEPT[factor](rows).reshape(*values.shape[:-1], -1)


def powers_of(beams: ComplexArray) -> RealArray:
    """Sum the squared moduli of ``(..., rows, points)`` beams over the rows."""
    parts = np.ascontiguousarray(beams).view(np.float32)
    squares = np.einsum("...rp,...rp->...p", parts, parts)
    return squares[..., ::2] + squares[..., 1::2]


def whole_scan(factors: Sequence[Manifold], data: ComplexArray) -> RealArray:
    """Return the power at every point of the product's grid, for ``(..., outputs, L)`` data."""
    leading, total = data.shape[:-2], np.zeros(1, np.float32)
    for column in np.moveaxis(data, -1, 0):
        beams = column.reshape(-1, *(factor.outputs for factor in factors))
        for factor in reversed(factors):
            beams = np.moveaxis(beams_along(factor, beams), -1, 1)
        total = total + (beams.real**2 + beams.imag**2).reshape(*leading, -1)
    return total


def highest_points(
    factors: Sequence[Manifold],
    tensor: ComplexArray,
    least: float = 0.0,
    share: float = 1.0,
    levels: Levels = UNIT,
    *,
    every: bool = False,
) -> tuple[RealArray, RealArray]:
    """Return the scan's points above ``least``, and above a share of the highest, with their power.

    The highest come first. Unless ``every`` one is wanted, they are few, and only the best of
    those that differ on the shortest axis alone.
    ``tensor`` has an axis for each factor, and one of columns. Powers are over the ``levels``.
    """
    order = sorted(range(len(factors)), key=lambda axis: -factors[axis].outputs)
    shapes = levels.shapes and [levels.shapes[axis] for axis in order]
    search = _Search(
        [factors[axis] for axis in order], least, share, Levels(levels.floor, shapes), every
    )
    search.follow(tensor.transpose(-1, *order[::-1])[None], np.empty((1, 0), int), np.ones(1))
    cells, powers = (np.concatenate(each) for each in zip(*search.found, strict=True))
    kept = np.flatnonzero(powers >= search.bar)
    kept = kept[np.argsort(-powers[kept], kind="stable")[: None if every else MOST_POINTS]]
    rows = cells[kept][:, np.argsort(order)].T
    points = np.hstack([factor.grid()[own] for factor, own in zip(factors, rows, strict=True)])
    return points, powers[kept].astype(float)


class _Search:
    """Branch and bound, depth first. A cell is a scan point on each of the first few axes."""

    def __init__(
        self, factors: Sequence[Manifold], least: float, share: float, levels: Levels, every: bool
    ) -> None:
        self._factors, self._share, self._levels, self.bar = factors, share, levels, least
        self._every = every
        self.found = [(np.empty((0, len(factors)), int), np.empty(0, np.float32))]

    def follow(self, values: ComplexArray, cells: IntArray, shapes: RealArray) -> None:
        """Scan the next axis, which is the last of each cell's values."""
        depth = cells.shape[1]
        factor = self._factors[depth]
        beams = beams_along(factor, values)
        beams = beams.reshape(len(cells), -1, beams.shape[-1])
        bounds = powers_of(beams)
        levels = self._levels
        if levels.shapes:
            lowest = math.prod(shape.min() for shape in levels.shapes[depth + 1 :])
            shapes = np.outer(shapes, levels.shapes[depth])
            bounds /= levels.floor + lowest * shapes
        else:
            bounds /= np.float32(levels.floor)
        if depth + 1 == len(self._factors):
            self.bar = max(self.bar, self._share * float(bounds.max()))
            if self._every:
                cell, point = np.nonzero(bounds >= self.bar)
            else:
                cell = np.flatnonzero(bounds.max(axis=1) >= self.bar)
                point = bounds[cell].argmax(axis=1)
            self.found.append((np.column_stack([cells[cell], point]), bounds[cell, point]))
            return
        following, flat = self._factors[depth + 1], bounds.ravel()
        size = max(BLOCK_VALUES * following.outputs // (beams.shape[1] * len(following.grid())), 1)
        waiting = np.flatnonzero(flat >= self.bar)
        if len(waiting) > size:
            waiting = waiting[np.argpartition(-flat[waiting], min(SCOUTS, size))]
        while len(waiting):
            scouting = len(self.found) == 1 and len(waiting) > size
            taken, waiting = np.split(waiting, [min(SCOUTS, size) if scouting else size])
            cell, point = np.divmod(taken, bounds.shape[1])
            bar = self.bar
            self.follow(
                beams[cell, :, point].reshape(len(taken), -1, following.outputs),
                np.column_stack([cells[cell], point]),
                shapes[cell, point] if levels.shapes else shapes,
            )
            waiting = waiting if bar == self.bar else waiting[flat[waiting] >= self.bar]
