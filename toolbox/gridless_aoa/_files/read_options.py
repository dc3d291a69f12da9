"""What a user can say about how to read a recording."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from gridless_aoa._checks import finite_array
from gridless_aoa._errors import InputError
from gridless_aoa._files.reader import Reader
from gridless_aoa._types import RealArray

RAW = "raw"
"""The reader that a sample type selects."""

LAYOUTS = ("interleaved", "split", "none")
PHASE_UNITS = ("deg", "rad")


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `load_data`, checked."""

    variable: str | None = None
    sensors: int | None = None
    channels: tuple[int, ...] | None = None
    conjugate: bool = False
    reader: str | Reader | None = None
    iq: str | None = None
    polar: str | None = None
    sensor_axis: tuple[int, ...] | None = None
    bin_frequencies: RealArray | None = None

    @property
    def stored_channels(self) -> int | None:
        """How many channels the files should have, before any are chosen."""
        if self.channels is None:
            return self.sensors
        in_order = tuple(range(len(self.channels)))  # which would be pointless for all of them
        reorders = tuple(sorted(self.channels)) == in_order != self.channels
        return len(self.channels) if reorders else None

    @property
    def pairs(self) -> bool:
        """Whether real values are said to pair up into complex ones."""
        return self.iq in LAYOUTS[:2]


READ_OPTIONS = (*(field.name for field in fields(ReadOptions)), "sample_type")


def checked_read_options(*, sample_type: str | None = None, **said: Any) -> ReadOptions:
    sensors, axes = said.get("sensors"), said.get("sensor_axis")
    if sensors is not None and min(_whole_numbers([sensors]), default=0) < 1:
        raise InputError(f"sensors is {sensors!r}. Give the number of sensors in the array.")
    if said.get("channels") is not None:
        said["channels"] = _checked_channels(said["channels"], sensors)
    for name, choices in ("iq", LAYOUTS), ("polar", PHASE_UNITS):
        if said.get(name) not in (None, *choices):
            raise InputError(f"{name} is {said[name]!r}. Choose from: {', '.join(choices)}.")
    if axes is not None:
        said["sensor_axis"] = _whole_numbers(axes if isinstance(axes, Iterable) else [axes])
        if not said["sensor_axis"]:
            raise InputError(f"sensor_axis is {axes!r}. Give an axis or several, counting from 0.")
    if said.get("bin_frequencies") is not None:
        hertz = finite_array(said["bin_frequencies"], "bin frequencies", real=True)
        said["bin_frequencies"] = hertz.astype(float).ravel()
    if sample_type is not None:
        said["reader"] = _with_sample_type(said.get("reader") or RAW, sample_type)
    return ReadOptions(**said)


def _with_sample_type(reader: str | Reader, sample_type: str) -> str:
    if not isinstance(reader, str):
        raise InputError("The reader is an instance. Give it the sample type when you build it.")
    return f"{reader}{',' if ':' in reader else ':'}sample_type={sample_type}"


def _checked_channels(channels: Iterable[int], sensors: int | None) -> tuple[int, ...]:
    chosen = _whole_numbers(channels)
    if not chosen or min(chosen) < 0:
        raise InputError("Give the channels as distinct whole numbers from 0 up, as in [3, 1, 0].")
    if sensors not in (None, len(chosen)):
        raise InputError(
            f"{len(chosen)} channels were chosen, but the array has {sensors} sensors. "
            "Choose one channel per sensor, in the order of the positions."
        )
    return chosen


def _whole_numbers(values: Any) -> tuple[int, ...]:
    """Return distinct whole numbers, or none if the values are anything else."""
    try:
        given = list(values)
        numbers = tuple(map(operator.index, given))
    except TypeError:
        return ()
    is_mask = any(isinstance(value, bool) for value in given)
    return () if is_mask or len(set(numbers)) < len(numbers) else numbers
