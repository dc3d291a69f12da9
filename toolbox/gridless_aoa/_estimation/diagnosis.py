"""Measures how far a least-squares fit can be trusted, for one frame or for many at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridless_aoa._fitting.detection import least_ratios, noise_peak, structure, within_noise
from gridless_aoa._fitting.least_squares import EXACT, Projection, freedom
from gridless_aoa._fitting.lobes import Lobes, find_lobes
from gridless_aoa._fitting.uncertainty import unit_covariance
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._plugins.problem import Statistics
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

MOSTLY_UNEXPLAINED = 0.5
"""A fit that leaves more than this share of the power is called poor, noise or not."""


@dataclass(eq=False)
class Diagnosis:
    """Figures in the problem's units. The first axis is the frame, and the second the source.

    ``covariance`` is in the units of the result. ``local_noise`` is the noise variance that each
    source has to compete with. ``doubts`` holds each frame's warnings about the fit as a whole.
    ``next_peak`` is the highest beam of the residual.
    """

    points: RealArray
    powers: RealArray
    covariance: RealArray
    noise: RealArray
    local_noise: RealArray
    residual: RealArray
    exact: BoolArray
    weak: BoolArray
    lobes: Lobes
    doubts: list[list[str]]
    next_peak: RealArray
    structured: BoolArray


def frame_energies(manifold: Manifold, values: ComplexArray) -> RealArray:
    """Return the energy of each frame."""
    flat = values.reshape(*values.shape[:-2], -1)
    return manifold._pool(np.vecdot(flat, flat).real, 0)


def source_powers(
    manifold: Manifold, fit: Projection, snapshots: int, noise: RealArray
) -> RealArray:
    """Return the mean squared amplitudes, less what noise adds over several snapshots."""
    leaked = (
        (snapshots - 1)
        * noise[..., None]
        * manifold._pool(np.abs(fit.inverse_gram.diagonal(0, -2, -1)), 1)
    )
    return np.maximum(manifold._pool(fit.strengths, 1) - leaked, 0) / snapshots


def diagnose(
    manifold: Manifold,
    fit: Projection,
    *,
    snapshots: int,
    given_noise: RealArray | None,
    false_alarm: float,
    lobes: Lobes | None = None,
    structured: RealArray | None = None,
    expect_structure: bool = False,
) -> Diagnosis:
    """Judge a least-squares optimum of data that have unit power.

    ``lobes`` and ``structured`` are measured unless they are known. ``expect_structure`` is for a
    covariance of unknown snapshots, whose sampling error cannot be told from structure.
    """
    count, looks = len(fit), snapshots * manifold._bands
    total, left = manifold.outputs * looks, freedom(manifold, snapshots, count)
    energy = frame_energies(manifold, fit.residual)
    exact = energy <= EXACT**2 * total
    if structured is None:
        structured = np.where(exact, 0, structure(fit, snapshots))
    noise = energy / left
    floor = np.maximum(energy, EXACT**2 * total)
    least_gain = least_ratios(manifold, snapshots, count, false_alarm)[0] * floor
    too_loud = np.zeros_like(exact)
    if given_noise is not None:
        too_loud = ~within_noise(energy, left, given_noise) & ~exact
        noise = np.where(too_loud, noise, given_noise)
        known_gain = noise_peak(manifold, snapshots, false_alarm) * looks * given_noise
        least_gain = np.where(too_loud | (given_noise == 0), least_gain, known_gain)

    local_noise = _local_noise(manifold, fit, noise, structured)
    steps = (
        unit_covariance(manifold, fit, (snapshots - 1) * energy / left)
        * local_noise[..., None, None]
    )
    peak = fit.beams.max(axis=-1) if not exact.all() else energy
    needed = least_ratios(manifold, snapshots, count + 1, false_alarm)[0] * (energy - peak)
    unexpected = (structured > 0) & (not expect_structure)
    leftover = (peak > needed) & ~exact & (structured == 0)

    def framed(values: RealArray | BoolArray, axes: int = 0) -> NDArray[Any]:
        return np.reshape(values, (-1, *np.shape(values)[np.ndim(values) - axes :]))

    flags = (framed(f).tolist() for f in (unexpected, leftover, too_loud, energy / total))
    return Diagnosis(
        points=framed(fit.points, 2),
        powers=framed(source_powers(manifold, fit, snapshots, energy / left), 1),
        covariance=framed(manifold._error_covariance(fit.points, steps), 3),
        noise=framed(np.where(exact, 0, noise) if given_noise is None else given_noise),
        local_noise=framed(local_noise, 1),
        residual=framed(np.sqrt(energy / total)),
        exact=framed(exact),
        weak=framed(manifold._pool(fit.contributions, 1) < least_gain[..., None], 1),
        next_peak=framed(peak),
        structured=framed(structured > 0),
        lobes=find_lobes(manifold, fit, local_noise) if lobes is None else lobes,
        doubts=[_doubts(*frame) for frame in zip(*flags, strict=True)],
    )


def adopt(manifold: Manifold, fit: Projection, statistics: Statistics) -> Diagnosis:
    """Take a method's own figures. Only the search for lobes uses the projection."""
    local_noise = np.full((1, len(fit)), statistics.noise_variance)
    return Diagnosis(
        points=fit.points[None],
        powers=statistics.powers[None],
        covariance=manifold._error_covariance(fit.points, statistics.error_covariance)[None],
        noise=np.array([statistics.noise_variance]),
        local_noise=local_noise,
        residual=np.array([statistics.residual]),
        exact=np.array([False]),
        weak=np.zeros((1, len(fit)), bool),
        lobes=find_lobes(manifold, fit, local_noise),
        doubts=[[]],
        next_peak=np.zeros(1),
        structured=np.array([False]),
    )


def _local_noise(
    manifold: Manifold, fit: Projection, noise: RealArray, structured: RealArray
) -> RealArray:
    """In a residual with structure, what counts is the part that varies in step with a source."""
    local = noise[..., None].repeat(len(fit), axis=-1)
    if not structured.any():
        return local
    in_step = manifold._pool(np.vecdot(fit.pulls.mT, fit.pulls.mT).real, 1)
    in_step /= max(manifold.outputs - len(fit), 1) * (manifold._pool(fit.strengths, 1) + 1e-300)
    # Errors in the array model are also the same in every frequency bin.
    in_step *= 1 + structured[..., None] * (manifold._bands - 1)
    return np.where(structured[..., None] > 0, np.maximum(local, in_step), local)


def _doubts(structured: bool, leftover: bool, too_loud: bool, unexplained: float) -> list[str]:
    doubts = []
    if structured:
        doubts.append(
            "The residual is not white noise: there are more sources or reflections, the noise "
            "differs between sensors, or the array does not match its model. The errors may "
            "exceed std."
        )
    if leftover:
        doubts.append(
            "The residual is not white noise: it has a significant peak. There are more sources, "
            "or the array does not match its model."
        )
    if too_loud:
        doubts.append(
            "The residual is larger than the given noise variance allows, so the tests and std "
            "use the residual in its place."
        )
    if unexplained > MOSTLY_UNEXPLAINED:
        doubts.append(
            f"The fit is poor: the sources explain only {1 - unexplained:.0%} of the power. Unless "
            "the noise is that strong, check the order of the channels, the positions and the "
            "wavelength."
        )
    return doubts
