"""The work of ``aoa estimate``: read the files, estimate, and write the result."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridless_aoa._checks import whole
from gridless_aoa._cli.arrays import ArrayOptions
from gridless_aoa._cli.console import warn
from gridless_aoa._cli.writing import Outputs
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.band import checked_band
from gridless_aoa._estimation.data import Covariance
from gridless_aoa._estimation.estimate import estimate, run_wideband
from gridless_aoa._estimation.frames import FrameEstimator
from gridless_aoa._estimation.notices import carrier_notices
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._files.quantities import parse_band, parse_channels, parse_frequency
from gridless_aoa._files.recordings import OpenRecording, open_recording


@dataclass(frozen=True)
class Reading:
    """What the user typed about the data."""

    path: Path
    variable: str | None
    channels: str | None
    conjugate: bool
    covariance: bool
    snapshots: int | None
    band: str | None
    sample_rate: str | None
    frame: int | None

    def __post_init__(self) -> None:
        if self.covariance and (self.band is not None or self.frame is not None):
            raise InputError("A covariance has no time axis. Leave out --band and --frame.")
        if self.snapshots is not None and not self.covariance:
            raise InputError(
                "--snapshots describes a covariance. Add --covariance, or leave it out."
            )
        if self.frame is not None:
            whole(self.frame, "--frame", least=1)

    @property
    def selection(self) -> dict[str, Any]:
        channels = None if self.channels is None else parse_channels(self.channels)
        return {"variable": self.variable, "channels": channels, "conjugate": self.conjugate}

    def as_data(self, samples: Any) -> Any:
        """Return what `estimate` takes: the samples, or a `Covariance` of them."""
        if not self.covariance:
            return samples
        channels = self.selection["channels"]
        if channels is not None and max(channels) < samples.shape[1]:
            samples = samples[:, channels]  # the rows are selected already
        return Covariance(samples, self.snapshots)


def estimate_file(reading: Reading, typed: ArrayOptions, outputs: Outputs, **options: Any) -> None:
    """Estimate from a file with the options of `estimate`."""
    outputs.check(frames=reading.frame is not None)
    checked = checked_options(**options)
    outputs = replace(outputs, convention=replace(outputs.convention, where=checked.where))
    edges = None if reading.band is None else parse_band(reading.band)
    with open_recording(reading.path, sensors=typed.outputs, **reading.selection) as recording:
        # Told at once, because a choice made in reading may explain an error further on.
        notices = (*typed.notices, *recording.notices)
        warn(notices)
        array = typed.build(recording.frequency, band=edges is not None)
        rate, overruled = _sample_rate(reading, recording)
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
        samples = next(recording.blocks(recording.length))
    if band is None:
        found = estimate(reading.as_data(samples), array, **options)
    else:
        found = run_wideband(samples, array, band, checked)
    outputs.write_one(found, notices)


def _sample_rate(
    reading: Reading, recording: OpenRecording
) -> tuple[float | None, tuple[str, ...]]:
    """Return the typed rate or else the file's, and a notice if they differ."""
    recorded = recording.sample_rate
    if reading.sample_rate is None:
        return recorded, ()
    rate = parse_frequency(reading.sample_rate)
    if recorded is None or math.isclose(rate, recorded):
        return rate, ()
    return rate, (f"Used a sample rate of {rate:.10g} Hz, not the file's {recorded:.10g} Hz.",)
