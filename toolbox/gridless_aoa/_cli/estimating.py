"""The work of ``aoa estimate``: read the files, estimate, and write the result."""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridless_aoa._cli.arrays import ArrayOptions
from gridless_aoa._cli.console import progress_bar, show, tell, warn
from gridless_aoa._cli.records import Convention, as_csv, as_record, as_table
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.estimate import estimate
from gridless_aoa._estimation.frames import Frame, estimate_frames
from gridless_aoa._estimation.options import checked_options
from gridless_aoa._estimation.results import Estimate
from gridless_aoa._estimation.wideband import check_wideband_options, checked_band, run_wideband
from gridless_aoa._files.output import check_output, strict_json, written_whole
from gridless_aoa._files.quantities import parse_band, parse_channels, parse_frequency
from gridless_aoa._files.recordings import open_recording
from gridless_aoa._model.data import Covariance

_FORMATS = {".json": "json", ".jsonl": "json", ".ndjson": "json", ".csv": "csv", ".txt": "table"}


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

    @property
    def selection(self) -> dict[str, Any]:
        channels = None if self.channels is None else parse_channels(self.channels)
        return {"variable": self.variable, "channels": channels, "conjugate": self.conjugate}


@dataclass(frozen=True)
class Outputs:
    """What the user typed about the result."""

    convention: Convention
    json: bool
    file: Path | None
    plot: Path | None

    def format(self, default: str) -> str:
        """Return the format of the file, or of standard output if there is no file."""
        if self.file is not None and self.file.suffix.lower() in _FORMATS:
            return _FORMATS[self.file.suffix.lower()]
        return "json" if self.json else default

    def check(self, inputs: list[Path]) -> None:
        """Refuse, before any work, what could not be written."""
        if self.file is not None:
            check_output(self.file, inputs)
        if self.plot is not None:
            from gridless_aoa._plots.saving import check_picture

            check_picture(self.plot, inputs)
            if self.file is not None and self.file.resolve() == self.plot.resolve():
                raise InputError("--output and --plot name the same file. Give each its own.")


def estimate_file(reading: Reading, typed: ArrayOptions, outputs: Outputs, **options: Any) -> None:
    """Estimate from a file with the options of `estimate`."""
    inputs = [reading.path, *typed.files]
    outputs.check(inputs)
    checked = checked_options(**options)
    with open_recording(reading.path, sensors=typed.sensors, **reading.selection) as recording:
        rate = (
            recording.sample_rate
            if reading.sample_rate is None
            else parse_frequency(reading.sample_rate)
        )
        array = typed.build(recording.frequency, band=reading.band is not None)
        samples = next(recording.blocks(recording.length)) if reading.frame is None else None
    band = None if reading.band is None else parse_band(reading.band)
    if samples is None:
        assert reading.frame is not None
        frames = estimate_frames(
            reading.path,
            array,
            frame=reading.frame,
            band=band,
            sample_rate=rate,
            **reading.selection,
            **options,
        )
        warn(typed.notices)
        _write_frames(frames, recording.length, rate, outputs, inputs)
        return
    if band is not None:
        check_wideband_options(checked)
        found = run_wideband(samples, array, *checked_band(rate, band), checked)
    else:
        found = estimate(_as_data(samples, reading), array, **options)
    _write_one(found, (*typed.notices, *recording.notices), outputs, inputs)


def _as_data(samples: Any, reading: Reading) -> Any:
    if not reading.covariance:
        return samples
    channels = reading.selection["channels"]
    if channels is not None and max(channels) < samples.shape[1]:
        samples = samples[:, channels]  # the rows are selected already
    return Covariance(samples, reading.snapshots)


def _write_one(
    found: Estimate, notices: tuple[str, ...], outputs: Outputs, inputs: list[Path]
) -> None:
    record = as_record(found, outputs.convention, notices)
    lines = outputs.file is not None and outputs.file.suffix.lower() in (".jsonl", ".ndjson")
    texts = {
        "json": strict_json(record, indent=None if lines else 2),
        "csv": as_csv(record, outputs.convention, header=True),
        "table": as_table(found, outputs.convention),
    }
    show(texts["json" if outputs.json else "table"])
    warn(record["warnings"])
    if outputs.file is not None:
        kind = outputs.format("json")
        remarks = [f"Warning: {warning}" for warning in record["warnings"] if kind == "table"]
        with written_whole(outputs.file, inputs=inputs) as temporary:
            temporary.write_text("\n".join([texts[kind], *remarks, ""]), encoding="utf-8")
    if outputs.plot is not None:
        from gridless_aoa import plot
        from gridless_aoa._plots.saving import save

        save(plot.sky(found), outputs.plot, inputs=inputs)


def _write_frames(
    frames: Iterator[Frame], length: int, rate: float | None, outputs: Outputs, inputs: list[Path]
) -> None:
    tally = collections.Counter[str]()
    with ExitStack() as stack:
        write: Callable[[str], None] = show
        if outputs.file is not None:
            temporary = stack.enter_context(written_whole(outputs.file, inputs=inputs))
            file = stack.enter_context(temporary.open("w", encoding="utf-8", newline=""))
            write = functools.partial(print, file=file)
        update = stack.enter_context(progress_bar("Samples"))

        def written() -> Iterator[Frame]:
            for frame in frames:
                write(_frame_text(frame, rate, outputs))
                update(frame.start + frame.snapshots, length)
                if frame.estimate.warnings and not tally["warned"]:
                    warn(f"Frame {frame.index}: {warning}" for warning in frame.estimate.warnings)
                tally.update(frames=1, warned=int(bool(frame.estimate.warnings)))
                yield frame

        if outputs.plot is None:
            collections.deque(written(), maxlen=0)
        else:
            from gridless_aoa import plot
            from gridless_aoa._plots.saving import save

            figure = plot.track(written(), sample_rate=rate)
    if outputs.plot is not None:
        save(figure, outputs.plot, inputs=inputs)
    if tally["warned"] > 1:
        tell(
            f"{tally['warned']} of {tally['frames']} frames have warnings. The output holds each one's."
        )


def _frame_text(frame: Frame, rate: float | None, outputs: Outputs) -> str:
    place = {"frame": frame.index, "start": frame.start, "snapshots": frame.snapshots}
    record = (
        place
        | {"time": rate and frame.start / rate}
        | as_record(frame.estimate, outputs.convention)
    )
    if outputs.format("csv") == "json":
        return strict_json(record)
    return as_csv(record, outputs.convention, header=frame.index == 0)
