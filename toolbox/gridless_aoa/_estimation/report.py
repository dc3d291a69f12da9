"""Turns diagnosed fits into results: the user's units, strongest first, and every doubt stated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridless_aoa._estimation.diagnosis import Diagnosis
from gridless_aoa._estimation.results import (
    Ambiguity,
    Estimate,
    FrequencyEstimate,
    Result,
    Spectrum,
    Uniqueness,
)
from gridless_aoa._model.angles import to_angles, wrap
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._model.sky import Sky
from gridless_aoa._model.torus import Torus
from gridless_aoa._types import BoolArray, ComplexArray, IntArray, RealArray

VAGUE = {True: 15.0, False: 0.1}
"""A standard deviation, in degrees or else in cycles, beyond which it is itself unreliable."""

LOBES_NAMED = 3

NO_SOURCE = "No source stands out from the noise."


def report(
    manifold: Manifold,
    diagnosis: Diagnosis,
    *,
    scales: RealArray,
    amplitudes: ComplexArray | None,
    notices: Sequence[Sequence[str]],
    provable: bool,
    beams: Sequence[Spectrum],
    **fields: Any,
) -> list[Result]:
    """Return one result for each frame.

    ``amplitudes`` are in the user's units, by frame and source. ``notices`` lead each frame's
    warnings. ``fields`` go into every result.
    """
    order = np.argsort(-diagnosis.powers, axis=1, kind="stable")
    frames = np.arange(len(order))[:, None]
    points, covariance = diagnosis.points[frames, order], diagnosis.covariance[frames, order]
    sizes = np.sqrt(diagnosis.powers[frames, order]) * scales[:, None]
    amplitudes = sizes.astype(complex) if amplitudes is None else amplitudes[frames, order]
    std = np.sqrt(np.abs(covariance.trace(0, -2, -1)))
    warnings = [[*first, *then] for first, then in zip(notices, diagnosis.doubts, strict=True)]
    weak = diagnosis.weak[frames, order]
    _name_sources(warnings, weak, "does not stand out from the noise, and may not exist")
    vague = ~weak & (std > VAGUE[manifold.physical])
    _name_sources(warnings, vague, "is barely located: the data leave it free over a wide range")
    lobes = _plausible_lobes(manifold, diagnosis, order, warnings)
    places = _places(manifold, points, covariance, lobes, warnings)
    unambiguous = diagnosis.exact & ~(weak | vague).any(axis=1) & provable
    powers, noise = sizes**2, ((np.sqrt(diagnosis.noise) * scales) ** 2).tolist()
    kind = Estimate if manifold.physical else FrequencyEstimate
    return [
        kind(
            amplitudes=amplitudes[frame],
            powers=powers[frame],
            std=std[frame],
            noise_variance=noise[frame],
            residual=float(diagnosis.residual[frame]),
            uniqueness=_uniqueness(
                manifold, points[frame], unambiguous[frame] and not lobes[frame]
            ),
            warnings=tuple(warnings[frame]),
            _beam=beams[frame],
            **{name: values[frame] for name, values in places.items()},
            **fields,
        )
        for frame in range(len(points))
    ]


def report_nothing(
    manifold: Manifold,
    warnings: Sequence[str],
    *,
    layout: tuple[int, ...],
    beam: Spectrum | None = None,
    **fields: Any,
) -> Result:
    """Return a result with no sources. ``layout`` is the shape of one source's amplitudes."""
    size = manifold.coordinates.shape[1]
    axes = 2 if manifold.physical else size
    places = _places(manifold, np.empty((1, 0, size)), np.empty((1, 0, axes, axes)), [[]], [[]])
    return (Estimate if manifold.physical else FrequencyEstimate)(
        amplitudes=np.empty((0, *layout), complex),
        powers=np.empty(0),
        std=np.empty(0),
        uniqueness="unknown",
        warnings=tuple(warnings),
        _beam=beam,
        **{name: values[0] for name, values in places.items()},
        **fields,
    )


def _uniqueness(manifold: Manifold, points: RealArray, unambiguous: bool) -> Uniqueness:
    if not unambiguous:
        return "unknown"
    from gridless_aoa._estimation.uniqueness import uniqueness_of

    return uniqueness_of(manifold, points)


def _name_sources(warnings: list[list[str]], marked: BoolArray, predicate: str) -> None:
    for frame, source in zip(*np.nonzero(marked), strict=True):
        warnings[frame].append(f"Source {source} {predicate}.")


def _plausible_lobes(
    manifold: Manifold, diagnosis: Diagnosis, order: IntArray, warnings: list[list[str]]
) -> list[list[tuple[int, RealArray]]]:
    """Return each frame's lobes that fit about as well, by source, and warn of them."""
    lobes = diagnosis.lobes
    found: list[list[tuple[int, RealArray]]] = [[] for _ in order]
    if len(lobes.owners) == 0:
        return found
    plausible = lobes.plausible(diagnosis.local_noise)
    ranks = np.argsort(order, axis=1)
    for owner in np.unique(lobes.owners[plausible]):
        frame, unsorted = divmod(int(owner), order.shape[1])
        source, rivals = (
            int(ranks[frame, unsorted]),
            lobes.points[plausible & (lobes.owners == owner)],
        )
        found[frame] += [(source, rival) for rival in rivals]
        named = [manifold._describe(rival) for rival in rivals[:LOBES_NAMED]]
        warnings[frame].append(
            f"Source {source} is ambiguous: a grating lobe fits about as well at "
            f"{'; and at '.join(named)}{'; and elsewhere' if len(rivals) > LOBES_NAMED else ''}."
        )
    return found


def _places(
    manifold: Manifold,
    points: RealArray,
    covariance: RealArray,
    lobes: list[list[tuple[int, RealArray]]],
    warnings: list[list[str]],
) -> dict[str, Any]:
    """Return the fields that say where the sources are, each by frame."""
    if isinstance(manifold, Torus):
        if manifold._aliased and points.size:
            for frame in warnings:
                frame.append(
                    "The indices are ambiguous: their differences do not generate the whole "
                    "lattice, so other frequencies give the same data."
                )
        padded = manifold.with_all_axes(manifold.with_all_axes(covariance).mT)
        return {"frequencies": manifold.with_all_axes(wrap(points)), "error_covariance": padded}
    assert isinstance(manifold, Sky)
    ambiguities = _reflections(manifold, points, warnings)
    for listed, rivals in zip(ambiguities, lobes, strict=True):
        listed += [Ambiguity(k, "grating lobe", *map(float, to_angles(u))) for k, u in rivals]
    azimuth, elevation = to_angles(points)
    return {
        "directions": points,
        "azimuth": azimuth,
        "elevation": elevation,
        "error_covariance": covariance,
        "ambiguities": [tuple(listed) for listed in ambiguities],
    }


def _reflections(sky: Sky, points: RealArray, warnings: list[list[str]]) -> list[list[Ambiguity]]:
    """List a planar array's mirror images or a linear array's cones, and warn of them."""
    found: list[list[Ambiguity]] = [[] for _ in points]
    if sky.rank == 3:
        return found
    mirrors = sky.mirror(points)
    side = f"({', '.join(f'{part:z.2g}' for part in sky.side.round(2))})"
    if sky.rank == 2:
        open_ = sky.faces(mirrors) & (sky._distances(points, mirrors) > 0.01)
        warning = (
            "The array is planar, so each source's mirror image in its plane fits equally well. "
            f"Reported is the side toward {side}; set facing to choose."
        )
    else:
        open_ = np.ones(points.shape[:2], bool)
        warning = (
            "The array is linear, so every direction on a source's cone around it fits equally "
            f"well. Reported is the one toward {side}."
        )
    if open_.any():
        azimuth, elevation = (angles.tolist() for angles in to_angles(mirrors))
        for frame, source in np.argwhere(open_).tolist():
            angles = azimuth[frame][source], elevation[frame][source]
            found[frame].append(Ambiguity(source, "mirror" if sky.rank == 2 else "cone", *angles))
        for frame in np.flatnonzero(open_.any(axis=1)).tolist():
            warnings[frame].append(warning)
    return found
