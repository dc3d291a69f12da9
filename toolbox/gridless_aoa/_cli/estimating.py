"""The work of ``aoa estimate``: read the files, estimate, and write the result."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridless_aoa._cli.arrays import ArrayOptions
from gridless_aoa._cli.console import warn
from gridless_aoa._cli.reading import Reading
from gridless_aoa._cli.writing import Outputs
from gridless_aoa._estimation.band import checked_band
from gridless_aoa._estimation.estimate import estimate, run_wideband
from gridless_aoa._estimation.frames import FrameEstimator
from gridless_aoa._estimation.notices import carrier_notices
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._files.quantities import parse_band


def estimate_file(
    paths: list[Path], reading: Reading, typed: ArrayOptions, outputs: Outputs, **options: Any
) -> None:
    """Estimate from a recording's files with the options of `estimate`."""
    outputs.check(frames=reading.frame is not None)
    checked = checked_options(**options)
    outputs = replace(outputs, convention=replace(outputs.convention, where=checked.where))
    edges = None if reading.band is None else parse_band(reading.band)
    with ExitStack() as stack:
        recording, typed = reading.open(paths, typed, stack)
        # Told at once, because a choice made in reading may explain an error further on.
        notices = (*typed.notices, *recording.notices)
        warn(notices)
        array = typed.build(recording.frequency, band=edges is not None)
        rate, overruled = reading.rate(recording.sample_rate)
        if edges is None:
            overruled += carrier_notices(array, recording.frequency)
        warn(overruled)
        notices += overruled
        band = None if edges is None else checked_band(rate, edges, checked)
        if reading.frame is not None:
            estimator = FrameEstimator(array, min(reading.frame, recording.length), checked, band)
            frames = estimator.frames(recording.blocks, ())
            outputs.write_frames(frames, notices, recording.length, rate)
            return
        samples = reading.as_data(replace(recording.whole(), frequency=None))
    if band is None:
        found = estimate(samples, array, **options)
    else:
        found = run_wideband(samples, array, band, checked)
    outputs.write_one(found, notices)
