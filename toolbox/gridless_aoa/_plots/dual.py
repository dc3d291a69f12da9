"""The dual polynomial, with the sources on its peaks."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridless_aoa._analysis.scenes import Scene
from gridless_aoa._channels.paths import Paths
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.certificate import Certificate, parts_of
from gridless_aoa._estimation.results import Estimate, FrequencyEstimate
from gridless_aoa._lattices.toeplitz import lattice_indices
from gridless_aoa._plots.canvas import COLOURS, Picture, figure_of
from gridless_aoa._spaces.angles import to_angles
from gridless_aoa._spaces.space import Space
from gridless_aoa._threads import in_turn
from gridless_aoa._types import RealArray

CURVE, SIDE = 2000, 360
"""The samples along a curve, and along the longer side of a map."""

MOST_SAMPLES = 2**19
"""Of frequencies on more than two axes, whose map shows the highest value over the others."""

LEVEL = 1e-6
"""In degrees: an angle that varies less over the search is fixed."""

LABEL = "dual polynomial, modulus"
AZIMUTH, ELEVATION = "azimuth (°, from +x toward +y)", "elevation (°)"

_MARK: dict[str, Any] = {"linestyle": "none", "clip_on": False, "zorder": 4}
_SOURCE: dict[str, Any] = _MARK | {
    "marker": "o",
    "mfc": "none",
    "mew": 1.6,
    "ms": 9,
    "color": COLOURS[2],
}
_TRUTH: dict[str, Any] = _MARK | {"marker": "s", "mfc": "none", "ms": 13, "color": "black"}


@in_turn()
def certificate(
    found: Estimate | FrequencyEstimate, *, truth: Scene | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the dual polynomial of a convex result, and ring its sources.

    One angle or frequency gives a curve, and more give a map. Of more than two frequencies, the
    map shows the first two, and the highest value over the others.

    Parameters
    ----------
    found
        A result of the method ``"sdp"`` or ``"atomic"``.
    truth
        The `Scene` that made the data.
    ax
        Axes to draw on. By default there is a new figure.
    """
    if not isinstance(proof := getattr(found, "certificate", None), Certificate):
        raise InputError(
            "This result has no certificate, so there is no dual polynomial to draw. Estimate in a "
            "narrow band, with the method 'atomic' or 'sdp'."
        )
    if isinstance(found, Paths):
        raise InputError("A channel's dual polynomial has too many axes to draw. Use plot.paths.")
    manifold, sources, heights = parts_of(proof)
    space, true_points = manifold.space, _true_points(truth, manifold.space)
    ax = Picture(8, 4.8).add_subplot() if ax is None else ax
    figure = figure_of(ax)
    if not space.physical:
        _draw_frequencies(ax, proof, space, sources, heights, true_points)
    elif (cut := _cut_of(manifold.grid(), space)) is None:
        _draw_sky(ax, proof, space, sources, true_points)
    else:
        label, along, directions = cut
        curve = along(directions), proof.polynomial(*to_angles(directions))
        _draw_curve(ax, label, *curve, along(sources), heights, along(true_points))
    ax.set_title(str(proof).capitalize(), pad=10)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    return figure


def _true_points(truth: Scene | None, space: Space) -> RealArray:
    if truth is None:
        return np.empty((0, space.size))
    places = getattr(truth, "directions" if space.physical else "frequencies", None)
    if places is None:
        raise InputError("truth does not place sources as this result does. Give its Scene.")
    return np.asarray(places) if space.physical else space.given(frequencies=places)


def _cut_of(grid: RealArray, space: Space) -> tuple[str, Any, RealArray] | None:
    """If one angle serves, return its label, a function from points to it, and directions."""
    grid, angles = grid[:, :3], to_angles(grid[:, :3])
    values, axes = np.linalg.eigh(space.sharpness[:3, :3])
    turn = np.linspace(0, 2 * np.pi, 2 * CURVE)[:, None]
    if np.ptp(angles[1]) < LEVEL:
        rise = grid[0, 2]
        ring = np.hstack([np.cos(turn), np.sin(turn), 0 * turn]) * math.sqrt(1 - rise**2)
        label, directions, index = AZIMUTH, ring[:-1] + np.array([0, 0, rise]), 0
    elif np.ptp(angles[0][np.abs(angles[1]) < 90 - 1e-3]) < LEVEL:
        level = grid[np.abs(grid[:, 2]).argmin()] * [1, 1, 0]
        half = turn[:CURVE] - np.pi / 2
        directions = np.cos(half) * level / np.linalg.norm(level) + np.sin(half) * [0, 0, 1]
        label, index = ELEVATION, 1
    elif values[1] < 1e-6 * values[2]:  # a line, which measures the angle from itself
        line = axes[:, 2] * np.sign(axes[np.abs(axes[:, 2]).argmax(), 2])
        directions = np.cos(turn[:CURVE]) * line + np.sin(turn[:CURVE]) * axes[:, 0]
        label = f"angle from the line toward ({', '.join(f'{x:z.2g}' for x in line)}) (°)"
        return label, lambda u: np.degrees(np.arccos((u[:, :3] @ line).clip(-1, 1))), directions
    else:
        return None
    # A line of sensors is searched on one side.
    points = space.lookup(*to_angles(directions))[:, 0]
    searched = space.distances(space.nearest(points), points) < 1e-3
    return label, lambda u: to_angles(u[:, :3])[index], directions[searched]


def _draw_curve(
    ax: Axes,
    label: str,
    places: RealArray,
    values: RealArray,
    sources: RealArray,
    heights: RealArray,
    truth: RealArray,
) -> None:
    places, values = np.append(places, sources), np.append(values, heights)
    order = np.argsort(places)
    places, values = places[order], values[order]
    gaps = np.flatnonzero(np.diff(places) > np.ptp(places) / 50) + 1  # where nothing was searched
    ax.plot(np.insert(places, gaps, np.nan), np.insert(values, gaps, np.nan), color=COLOURS[1])
    ax.axhline(1, color="black", linewidth=0.8, linestyle=":")
    if len(sources):
        ax.plot(sources, heights, label="estimate", **_SOURCE)
    if len(truth):
        ax.vlines(truth, 0, 1, colors="black", linewidth=0.8, linestyles="--", label="truth")
    ax.set(xlabel=label, ylabel=LABEL, xlim=(places[0], places[-1]), ylim=(0, 1.08))


def _draw_frequencies(
    ax: Axes,
    proof: Certificate,
    space: Space,
    sources: RealArray,
    heights: RealArray,
    truth: RealArray,
) -> None:
    def values_at(points: RealArray) -> RealArray:
        return proof.polynomial(space.places(points)["frequencies"])

    used = np.flatnonzero(space.places(np.full((1, space.size), 0.5))["frequencies"][0])
    labels = [f"frequency f{axis} (cycles)" for axis in used]
    if space.size == 1:
        places = np.linspace(0, 1, max(CURVE, 20 * math.isqrt(int(space.sharpness[0, 0]))))
        curve = places, values_at(places[:, None])
        _draw_curve(ax, labels[0], *curve, sources[:, 0], heights, truth[:, 0])
        return
    others = space.size - 2
    side = SIDE if not others else SIDE // 3
    depth = max(int((MOST_SAMPLES / side**2) ** (1 / max(others, 1))), 1)
    plane = (lattice_indices((side, side)) + 0.5) / side
    # The planes through the sources come too, so that no peak of theirs is missed.
    rests = [*itertools.product(np.arange(depth) / depth, repeat=others)]
    rests += [tuple(source[2:]) for source in sources if others]
    values = np.zeros(len(plane))
    for rest in rests:
        points = np.hstack([plane, np.broadcast_to(rest, (len(plane), others))])
        values = np.maximum(values, values_at(points))
    label = LABEL + ", highest over the other axes" * bool(others)
    _draw_map(ax, values.reshape(side, side).T, (0, 1, 0, 1), label, sources.T[:2], truth.T[:2])
    ax.set(xlabel=labels[0], ylabel=labels[1])


def _draw_sky(
    ax: Axes, proof: Certificate, space: Space, sources: RealArray, truth: RealArray
) -> None:
    # In the near field, each direction takes the best of many distances.
    columns = 2 * int(SIDE / 2 / len(space.lookup(0, 0)) ** 0.25)
    centres = 360 * (np.arange(columns) + 0.5) / columns
    azimuth, elevation = np.meshgrid(centres, centres[: columns // 2] - 90)
    searched = space.contains(space.lookup(azimuth, elevation)[..., 0, :])
    values = np.full(searched.shape, np.nan)
    values[searched] = proof.polynomial(azimuth[searched], elevation[searched])
    marks = (np.array(to_angles(points[:, :3])) for points in (sources, truth))
    _draw_map(ax, values, (0, 360, -90, 90), LABEL, *marks)
    ax.set(xlabel=AZIMUTH, ylabel=ELEVATION, xticks=range(0, 361, 45), yticks=range(-90, 91, 30))


def _draw_map(
    ax: Axes,
    values: RealArray,
    extent: tuple[float, float, float, float],
    label: str,
    sources: RealArray,
    truth: RealArray,
) -> None:
    shades = colormaps["Blues"].with_extremes(bad="0.85")
    image = ax.imshow(values, shades, vmin=0, vmax=1, extent=extent, origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, pad=0.02, label=label)
    for marks, name, style in (sources, "estimate", _SOURCE), (truth, "truth", _TRUTH):
        if marks.size:
            ax.plot(*marks, label=name, **style)
