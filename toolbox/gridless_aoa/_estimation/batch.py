"""One source in each of many frames, fitted all at once.

For a small array the interpreter costs more than the arithmetic, so each step of `pipeline.run`
is taken here for every frame together, by the same functions.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from gridless_aoa._estimation.diagnosis import diagnose, frame_energies
from gridless_aoa._estimation.notices import dead_channel_notices, unit_notices
from gridless_aoa._estimation.options import Options
from gridless_aoa._estimation.pipeline import amplitude_solver
from gridless_aoa._estimation.report import report
from gridless_aoa._estimation.results import Estimate, beam_of
from gridless_aoa._fitting.detection import least_ratios
from gridless_aoa._fitting.least_squares import project
from gridless_aoa._fitting.peaks import climb
from gridless_aoa._fitting.search import ENOUGH_SNAPSHOTS
from gridless_aoa._model.data import compress
from gridless_aoa._model.sky import Sky
from gridless_aoa._plugins.registry import name_of
from gridless_aoa._types import ComplexArray

CLEAR_LEAD = 0.85
"""A frame is left to the full search if a second peak reaches this share of what it must: of the
first peak, or of the threshold for a second source. The scan can miss a peak's top by as much."""


NEARLY_EXACT = 1e-10
"""A frame whose residual is below this share of its energy needs the full search's precision."""


def can_batch(frames: ComplexArray, sky: Sky, options: Options) -> bool:
    """Whether `fit_frames` stands for what these options ask."""
    snapshots = frames.shape[-1]
    counting = (
        options.sources is None and snapshots >= ENOUGH_SNAPSHOTS and not options.noise_variance
    )
    return (
        name_of(options.method) == "l0"
        and options.refine
        and (options.sources == 1 or counting)
        and sky.capacity(snapshots) > 0
        and frames.dtype.kind == "c"
    )


def fit_frames(frames: ComplexArray, sky: Sky, options: Options) -> list[Estimate | None]:
    """Return an estimate for each of ``(frames, outputs, snapshots)``, or None if it needs more."""
    snapshots = frames.shape[-1]
    with np.errstate(all="ignore"):
        scales = np.sqrt(frame_energies(sky, frames) / frames[0].size)
    usable = np.flatnonzero((scales > 1e-150) & (scales < 1e150))
    results: list[Estimate | None] = [None] * len(frames)
    if len(usable) == 0:
        return results
    frames, scales = frames[usable], scales[usable]
    data = compress(frames) / scales[:, None, None]
    power = sky.scan(data)
    starts = sky.grid()[power.argmax(axis=1)]
    points, heights = climb(sky, data, starts, 1e-12 if snapshots > 1 else 1e-15)
    fit = project(sky, data, points[:, None])
    given = options.noise_variance
    diagnosis = diagnose(
        sky,
        fit,
        snapshots=snapshots,
        given_noise=None if given is None else given / scales**2,
        false_alarm=options.false_alarm,
    )
    energy = frame_energies(sky, fit.residual)
    plain = (energy > NEARLY_EXACT * heights) & ~diagnosis.weak[:, 0]
    lobes = diagnosis.lobes
    plain[lobes.owners[lobes.exact | (lobes.losses < 0)]] = False
    # Another source nearly as strong: the scan may have started on the wrong one.
    plain &= diagnosis.next_peak < CLEAR_LEAD * heights
    if options.sources is None:
        needed = least_ratios(sky, snapshots, 2, options.false_alarm)[0] * (
            energy - diagnosis.next_peak
        )
        mean = energy / (sky.outputs - 1)
        plain &= (diagnosis.next_peak - mean < CLEAR_LEAD * (needed - mean)) & ~diagnosis.structured
    shared = unit_notices(sky)
    dead = dead_channel_notices(sky, np.vecdot(data, data).real, snapshots)
    estimates = report(
        sky,
        diagnosis,
        scales=scales,
        amplitudes=amplitude_solver(sky, fit) @ frames,
        notices=[shared + own for own in dead],
        provable=False,
        beams=[beam_of(sky, part) for part in data],
        method="l0",
    )
    for row in np.flatnonzero(plain).tolist():
        results[usable[row]] = cast("Estimate", estimates[row])
    return results
