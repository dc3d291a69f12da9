"""The paper's experiments as studies, and their scores beside the published ones."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gridless_aoa._analysis.resolvability import resolvability
from gridless_aoa._analysis.scenes import noise_variance_at
from gridless_aoa._arrays.array import checked_array
from gridless_aoa._convex.tau import tau_bounds
from gridless_aoa._studies import published
from gridless_aoa._studies.entries import study_array
from gridless_aoa._studies.results import Row, Sweep
from gridless_aoa._tables import text_table
from gridless_aoa._types import Shape

CHANCE = 0.25
"""The mean error of a guess on a circle. A source that is not found is charged this much."""

NOISY_SOURCES = 3
"""The paper does not say. Its noisy figure's noiseless ℓ1 levels are nearest those of K = 3."""

CUBE_SENSORS, CUBE_AXES = 56, 3

SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)
"""The values of τ / (1 − τ) that are tried, as shares of that at the paper's upper bound."""


def studies(trials: int) -> dict[str, dict[str, Any]]:
    """Return every study by name. All curves of one array and one K see the same scenes."""
    common = {"domain": "frequencies", "trials": trials}
    named = {}
    for (array, shape), curves in published.NOISELESS.items():
        counts = {"array": array, "sources": list(range(1, len(curves["l1"]) + 1))}
        l1 = {"label": "l1", "relaxation": "l1", "virtual_shape": shape, "refine": False}
        named[_name("l1", array, shape)] = common | counts | {"method": l1}
        # The largest virtual array comes last, so its counts stand. Our l0 needs no such array.
        named[_name("l0", array, shape)] = common | counts | {"method": "l0"}
    for snr in published.SNRS:
        p6 = {"relaxation": "l2l1", "virtual_shape": (4, 4, 4), "refine": False}
        methods = [{"label": _label(share), "tau": tau_at(snr, share), **p6} for share in SHARES]
        scenes = {"array": published.CUBE, "sources": NOISY_SOURCES, "snr": snr}
        named[f"noisy-{snr}dB"] = common | scenes | {"method": [*methods, "l0"]}
    return named


def tau_at(snr: float, share: float) -> float:
    """Return the τ whose τ / (1 − τ) is a share of the upper bound's."""
    upper = tau_bounds(noise_variance_at(snr), CUBE_SENSORS)[1]
    odds = share * upper / (1 - upper)
    return odds / (1 + odds)


def lower_share() -> float:
    """Return the lower bound's share of the upper one, which is the same at every SNR."""
    lower, upper = tau_bounds(1.0, CUBE_SENSORS)
    return lower / (1 - lower) / (upper / (1 - upper))


def table_points() -> list[Row]:
    """Return Table I, ours and the paper's."""
    points = []
    for name, printed in published.TABLE.items():
        found = resolvability(checked_array(study_array(name, Path(), on_torus=False).sensors))
        ours = found.embedded_shape, found.proven, found.conjectured
        for quantity, *pair in zip(
            ("embedded", "proven", "conjectured"), ours, printed, strict=True
        ):
            mine, theirs = (sides(v) if isinstance(v, tuple) else v for v in pair)
            points.append({"array": name, "quantity": quantity, "ours": mine, "published": theirs})
    return points


def noiseless_points(results: Mapping[str, Sweep]) -> list[Row]:
    """Return the mean error for each array, virtual array, method and K."""
    points = []
    for (array, shape), curves in published.NOISELESS.items():
        for method, curve in curves.items():
            rows = results[_name(method, array, shape)].rows
            for sources, printed in enumerate(curve, start=1):
                mean, spread = _mean(score(row) for row in rows if row["sources"] == sources)
                place = {"array": array, "virtual": sides(shape), "method": method}
                values = {"ours": mean, "standard_error": spread, "published": printed}
                points.append(place | {"sources": sources} | values)
    return points


def noisy_points(results: Mapping[str, Sweep]) -> list[Row]:
    """Return the mean error over that of an estimator at the bound, for each SNR and τ.

    The rows of l0 have no τ. ``best`` marks the τ with the least error.
    """
    points = []
    for snr in published.SNRS:
        rows = results[f"noisy-{snr}dB"].rows
        # A Gaussian's mean modulus is √(2/π) standard deviations, and the axes share the variance.
        bounds = {row["trial"]: row["crb"] for row in rows if row["crb"]}
        ideal = statistics.fmean(bounds.values()) * math.sqrt(2 / math.pi / CUBE_AXES)
        curve: list[Row] = []
        for share in (*SHARES, None):
            label = "l0" if share is None else _label(share)
            mean, spread = _mean(score(row) / ideal for row in rows if row["method"] == label)
            tau = None if share is None else tau_at(snr, share)
            place = {"snr": snr, "method": "l2l1" if share else "l0", "share": share, "tau": tau}
            curve.append(place | {"best": False, "ours": mean, "standard_error": spread})
        min(curve[:-1], key=lambda point: point["ours"])["best"] = True
        for point in curve:
            for choice, applies in ("best", point["best"]), ("upper", point["share"] == 1):
                point[f"published_{choice}"] = (
                    published.noisy_ratio(choice, snr) if applies else None
                )
        points += curve
    return points


def score(row: Row) -> float:
    """Return a trial's mean error a coordinate, so that finding fewer sources never pays."""
    paired = min(row["found"] or 0, row["sources"]) if row["mean_error"] is not None else 0
    missed = row["sources"] - paired
    return (paired * (row["mean_error"] or 0) + missed * CHANCE) / row["sources"]


def as_text(points: list[Row]) -> str:
    """Lay points out for a terminal."""

    def cell(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else "-" if value is None else str(value)

    return text_table({key: [cell(point[key]) for point in points] for key in points[0]})


def sides(shape: Shape) -> str:
    return "x".join(map(str, shape))


def _name(method: str, array: str, shape: Shape) -> str:
    return f"l1-{sides(shape)}" if method == "l1" else f"l0-{array.partition(':')[0]}"


def _label(share: float) -> str:
    return f"l2l1 at {share:g} of the upper bound"


def _mean(values: Iterable[float]) -> tuple[float, float]:
    """Return the mean and its standard error."""
    every = list(values)
    return statistics.fmean(every), statistics.stdev(every) / math.sqrt(len(every))
