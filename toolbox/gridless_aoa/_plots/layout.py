"""The array in three dimensions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridless_aoa._arrays.array import Array, checked_array
from gridless_aoa._lattices.lattice import Lattice, distinct_rows, find_lattice
from gridless_aoa._lattices.subarray import largest_subarray
from gridless_aoa._lattices.toeplitz import lattice_indices
from gridless_aoa._plots.canvas import Picture, figure_of
from gridless_aoa._threads import in_turn
from gridless_aoa._types import IntArray, RealArray, Shape

MOST_VIRTUAL = 20_000
"""More virtual sensors than this would paint the box solid, so only its corners are drawn."""

MOST_GUIDED = 600
"""With more marks than this, guide lines would hide them."""

NORMAL = 0.15
"""The length of a drawn normal, as a share of the array's size."""

THINNEST = 0.3
"""The least side of the drawn box, as a share of the longest, so that flat arrays have axes."""


@in_turn()
def array(array: Array, *, ax: Axes | None = None) -> Figure:
    """Draw the sensors and, on a lattice, the virtual array and the largest embedded uniform one.

    Elements show their normals.
    ``ax`` must have ``projection="3d"``. By default there is a new figure.
    """
    positions = checked_array(array).positions
    if ax is None:
        ax = Picture(7, 6.5).add_subplot(projection="3d")
    figure = figure_of(ax, projection="3d")
    size = float(np.clip(60 / math.sqrt(len(positions)), 1.5, 7))

    def draw(points: RealArray, label: str, **style: Any) -> None:
        if len(points):
            ax.plot(*points.T, linestyle="none", markersize=size, label=label, **style)

    lattice, everything = _lattice_of(array), positions
    if lattice is None:
        title = f"{len(positions)} sensors on no lattice"
        draw(positions, "sensor", marker="o", color="black")
        if len(positions) <= MOST_GUIDED:
            feet = np.column_stack(
                [positions[:, :2], np.full(len(positions), positions[:, 2].min())]
            )
            _draw_guides(ax, positions, feet)
    else:
        title = f"{len(positions)} sensors in a virtual array of {_sides(lattice.shape)}"
        subarray = largest_subarray(np.unique(lattice.indices, axis=0))
        embedded = np.isin(np.arange(len(positions)), subarray.sensors(lattice.indices))
        label = f"embedded uniform subarray, {_sides(subarray.shape)}"
        draw(positions[embedded], label, marker="o", color="black")
        draw(positions[~embedded], "other sensor", marker="s", color="#0072b2", mfc="white")
        places, label = _empty_places(lattice)
        virtual = _in_metres(places, lattice, positions)
        draw(virtual, label, marker="+", color="#d55e00", mew=1.8)
        everything = np.vstack([positions, virtual])
        if math.prod(lattice.shape) <= MOST_GUIDED:
            _draw_guides(ax, *(_in_metres(end, lattice, positions) for end in _outer_rows(lattice)))
    reach = NORMAL * (np.ptp(positions, axis=0).max() or array.wavelength or 1.0)
    if array.element is not None and array.normals is not None and len(positions) <= MOST_GUIDED:
        tips = positions + reach * array.normals
        _draw_guides(ax, positions, tips, color="#009e73", linewidth=1.6, label="normal")
        everything = np.vstack([everything, tips])
    _frame(
        ax, everything if np.ptp(everything, axis=0).any() else everything[0] + reach * np.eye(3)
    )
    scale = "" if array.wavelength is None else f", wavelength {array.wavelength:.4g} m"
    ax.set_title(title + scale)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return figure


def _lattice_of(array: Array) -> Lattice | None:
    if array.wavelength is not None:
        return find_lattice(array.positions / array.wavelength)
    from scipy.spatial import KDTree

    # Tolerances are in wavelengths: take the one for which the closest sensors are half apart.
    places = array.positions[distinct_rows(array.positions)[0]]
    closest = KDTree(places).query(places, k=2)[0][:, 1].min()
    return find_lattice(array.positions / (2 * closest))


def _empty_places(lattice: Lattice) -> tuple[IntArray, str]:
    """Return the virtual array's indices that hold no sensor, and what to call them."""
    if math.prod(lattice.shape) > MOST_VIRTUAL:
        places = lattice_indices((2,) * len(lattice.shape)) * (np.array(lattice.shape) - 1)
        label = "corner of the virtual array"
    else:
        empty = np.ones(lattice.shape, bool)
        empty[tuple(lattice.indices.T)] = False
        places, label = np.argwhere(empty), "virtual sensor"
    return places, label


def _outer_rows(lattice: Lattice) -> tuple[IntArray, IntArray]:
    """Return the first and last indices of the rows on the virtual array's surface."""
    last = np.array(lattice.shape) - 1
    indices, starts, ends = lattice_indices(lattice.shape), [], []
    for axis, step in enumerate(np.diag(last)):
        sides = ((indices == 0) | (indices == last)).sum(axis=1)
        rows = indices[(indices[:, axis] == 0) & (sides >= len(last) - 1)]
        starts.append(rows)
        ends.append(rows + step)
    return np.vstack(starts), np.vstack(ends)


def _draw_guides(ax: Axes, starts: RealArray, ends: RealArray, **style: Any) -> None:
    """Draw faint lines, without which a picture has no depth."""
    gaps = np.full(starts.shape, np.nan)
    path = np.stack([starts, ends, gaps], axis=1).reshape(-1, 3)
    ax.plot(*path.T, zorder=1, **{"color": "0.55", "linewidth": 0.6, "label": "_guides", **style})


def _in_metres(places: IntArray, lattice: Lattice, positions: RealArray) -> RealArray:
    middle = lattice.indices.mean(axis=0)
    centre = positions.mean(axis=0)
    basis = np.linalg.lstsq(lattice.indices - middle, positions - centre)[0]
    return centre + (places - middle) @ basis


def _frame(ax: Any, points: RealArray) -> None:
    """Give the three axes one scale."""
    low, high = points.min(axis=0), points.max(axis=0)
    sides = 1.1 * np.maximum(high - low, THINNEST * (high - low).max())
    for name, middle, side in zip("xyz", (low + high) / 2, sides, strict=True):
        limits = middle - side / 2, middle + side / 2
        ax.set(**{f"{name}lim": limits})
        getattr(ax, f"set_{name}label")(f"{name} (m)", labelpad=14)
        ticks = MaxNLocator(max(2, round(5 * side / sides.max())), steps=[1, 2, 5, 10])
        getattr(ax, f"{name}axis").set_major_locator(ticks)
    ax.grid(False)
    ax.set_box_aspect(sides, zoom=0.88)
    ax.view_init(elev=20, azim=-68)  # no rows of a cubic lattice line up from here


def _sides(shape: Shape) -> str:
    return " × ".join(map(str, shape))
