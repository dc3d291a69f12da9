"""Many frames at once, which on a small array is far quicker than one by one.

The method fits them together. Those with the same number of sources are then judged together, by
the cheap first part of each test. A frame that fails one is left to the whole pipeline.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gridless_aoa._causes.screening import may_have_cause
from gridless_aoa._clock import timed
from gridless_aoa._estimation.correcting import cause_of
from gridless_aoa._estimation.default import Attempt, may_be_crowded
from gridless_aoa._estimation.observation import Observation, observe_frames
from gridless_aoa._estimation.options import Options
from gridless_aoa._estimation.pipeline import Kind, conclude, judged
from gridless_aoa._estimation.problem import Fit
from gridless_aoa._estimation.results import weak_of
from gridless_aoa._fitting.determinacy import is_determinate
from gridless_aoa._fitting.diagnosis import diagnose
from gridless_aoa._fitting.projection import frame_energies
from gridless_aoa._fitting.rivals import has_rivals
from gridless_aoa._fitting.wider import needs_closer_look
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._threads import blas_threads
from gridless_aoa._types import ComplexArray, RealArray

BATCH_VALUES, BATCH_FRAMES = 2**18, 1024
"""Frames are fitted in runs of at most this size, which bounds the memory."""


def run_frames(
    frames: ComplexArray, manifold: Manifold, options: Options, kind: type[Kind]
) -> dict[int, Kind]:
    """Return, by number, the results of those ``(frames, outputs, snapshots)`` that are plain."""
    if options.switching or not options.refine or frames.dtype.kind != "c":
        return {}
    if options.noise_variance and options.sources is None:
        return {}
    frames = np.ascontiguousarray(frames, complex)
    with np.errstate(all="ignore"):
        energies = frame_energies(manifold, frames)
    usable = np.flatnonzero((energies > 1e-290) & (energies < 1e290))
    if len(usable) == 0 or manifold.capacity(frames.shape[-1]) == 0:
        return {}
    with blas_threads(0):
        return {
            int(usable[rows[row]]): result
            for rows, seen in observe_frames(frames[usable], manifold, options)
            for row, result in _fitted(seen, options, kind)
        }


def _fitted(seen: Observation, options: Options, kind: type[Kind]) -> Iterator[tuple[int, Kind]]:
    if (options.sources or 0) > seen.manifold.capacity(seen.snapshots):
        return  # another method may take so many
    if (found := options.method.fit_frames(seen.problem(options))) is None:
        return
    points, settled = found
    counts = np.isfinite(points[..., 0]).sum(axis=1)
    for count in set(counts[settled].tolist()):
        rows = np.flatnonzero(settled & (counts == count))
        results = _judged(seen.some(rows), options, points[rows, :count], kind)
        yield from ((rows[row], result) for row, result in results)


def _judged(
    seen: Observation, options: Options, points: RealArray, kind: type[Kind]
) -> Iterator[tuple[int, Kind]]:
    squares, chance = seen.problem(options).least_squares, options.false_alarm
    fit = squares.refine(points)

    def alone(row: int) -> Attempt:
        own = seen.some(row)
        return Attempt(own, options, own.problem(options), Fit(fit.points[row]))

    settled = ~may_be_crowded(squares, len(fit), options)
    plain, lone = np.zeros_like(settled), options.sources == 1  # which no search could improve
    if len(fit):
        diagnosis = diagnose(squares, fit, seen.given_noise(options), chance)
        settled &= lone | ~diagnosis.weak.any(axis=1)
        plain = settled & is_determinate(squares, fit) & ~has_rivals(squares, fit)
        plain &= ~needs_closer_look(squares, fit, chance)
        lobes = diagnosis.lobes
        better = lobes.losses < 0 if len(fit) == 1 else lobes.tempting(diagnosis.local_noise)
        plain[lobes.owners[lobes.exact | better] // len(fit)] = False
        untimed = options.time_budget is None  # since a search for a cause can be long
        for row in np.flatnonzero(plain & may_have_cause(squares, fit, chance)).tolist():
            plain[row] = untimed and seen.snapshots == 1 and cause_of(alone(row)) is None
        results = conclude(seen, options, kind, Fit(fit.points), fit, diagnosis)
        yield from ((row, results[row]) for row in np.flatnonzero(plain).tolist())
    # One snapshot leaves no choice of method or of whitening, so its search need not be repeated.
    # The same holds for noise alone, unless a source was taken for an offset.
    if seen.samples is not None and seen.snapshots == seen.samples.shape[-1]:
        searched = settled & ~plain & (seen.snapshots == 1 or len(fit) == 0)
        for row in np.flatnonzero(searched).tolist():
            with timed(options.time_budget):
                found = judged(alone(row), kind)
            if lone or not weak_of(found).any():  # a better lobe has made no source needless
                yield row, found
