"""A channel in a file: its response, and the tones, times and positions that may lie beside it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files import parts
from gridless_aoa._files.formats import open_contents, recording_files
from gridless_aoa._files.paths import existing_file
from gridless_aoa._files.quantities import parse_steps
from gridless_aoa._files.read_options import ReadOptions, checked_read_options
from gridless_aoa._files.recordings import load_data
from gridless_aoa._files.selection import CENTRE_FREQUENCY, choose_samples, stated_beside
from gridless_aoa._files.stored import Stored, Values, cartesian, check_size, find_named, listing
from gridless_aoa._types import RealArray, Shape

NAMES = {
    "frequencies": re.compile(r"(f|freqs?|frequency|frequencies|tones)(hz)?"),
    "times": re.compile(r"(t|times?|timestamps?)(s|sec|seconds)?"),
    "receivers": re.compile(r"(receivers?|rx)(pos|positions)?m?|positionsm?"),
    "transmitters": re.compile(r"(transmitters?|tx)(pos|positions)?m?"),
}
"""What a file calls each, in lower case and without separators."""

SNAPSHOTS = "snapshots"


@dataclass(eq=False)
class ChannelFile:
    """What the user typed about the file. ``notices`` and ``files`` grow as it is read."""

    path: Path
    variable: str | None
    reader: str | None
    sample_type: str | None
    axes: str | None
    conjugate: bool
    notices: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.path = existing_file(self.path)
        self.files += recording_files(self.path)

    def positions(self, label: str) -> str | None:
        """Return the ``FILE:VARIABLE`` of the receivers or the transmitters, if there is one."""
        with self._arrays() as arrays:
            tables = [each for each in arrays if len(each.shape) == 2 and not each.is_complex]
            found = self._named([each for each in tables if {2, 3} & set(each.shape)], label)
        return None if found is None else f"{self.path}:{found.name}"

    def carrier(self) -> float | None:
        """Return the carrier, if the file states it."""
        with self._arrays() as arrays:
            if not arrays:
                return None
            largest = max(arrays, key=lambda each: each.size)
            hertz, notices = stated_beside(arrays, largest, CENTRE_FREQUENCY, "carrier")
        self.notices += notices
        return hertz or largest.frequency

    def axis(self, label: str, text: str | None) -> RealArray | None:
        """Return the frequencies or the times: as typed, from another file, or from this one."""
        if text == "none":
            return None
        with self._arrays() as arrays:
            if text is None:
                lists = [each for each in arrays if each.size == max(each.shape, default=0) > 1]
                found = self._named([each for each in lists if not each.is_complex], label)
                return None if found is None else _values(self.path, found)
            if any(text in (each.name, each.leaf) for each in arrays):
                return _values(self.path, find_named(self.path, arrays, text))
        name, _, variable = (text, "", "") if os.path.isfile(text) else text.rpartition(":")
        if not os.path.isfile(name):
            return np.array(parse_steps(text, f"--{label}", seconds=label == "times"))
        other = ChannelFile(Path(name), None, None, None, None, False, self.notices, self.files)
        with other._arrays() as arrays:
            if (
                arrays
                and not variable
                and len(arrays) > 1
                and (own := other.axis(label, None)) is not None
            ):
                return own
            if len(arrays) == 1 and not variable:
                return _values(other.path, arrays[0])
            if arrays:
                return _values(other.path, find_named(other.path, arrays, variable or label))
        values: Values = load_data(name, variable=variable or None, sensors=1).samples
        return values.ravel()

    def response(self, sides: dict[str, int]) -> Values:
        """Return it with the axes in the order of ``sides``, as far as the user has named them."""
        with self._arrays() as arrays:
            # A format that names its axis of channels holds a stream of samples for each.
            if arrays and all(each.channel_axis is None for each in arrays):
                values = self._chosen(arrays, math.prod(sides.values()))
            else:
                recording = load_data(
                    self.path,
                    variable=self.variable,
                    sensors=sides["receivers"],
                    reader=self.reader,
                    sample_type=self.sample_type,
                )
                values, self.notices = recording.samples, [*self.notices, *recording.notices]
        if self.axes is not None:
            values = _in_order(values, self.axes, sides)
        elif values.ndim > len(sides):
            values = values.squeeze() if sum(side > 1 for side in values.shape) > 1 else values
        return values.conj() if self.conjugate else values

    def _chosen(self, arrays: list[Stored], size: int) -> Values:
        if self.variable is not None:
            fitting = choose_samples(self.path, arrays, ReadOptions(self.variable))[0][:1]
        else:
            pairs = [
                parts.from_variables(self.path, *two, None) for two in parts.pairs_among(arrays)
            ]
            every = pairs + [each for each in arrays if each.is_complex] or arrays
            fitting = [each for each in every if each.size and each.size % size == 0]
            # With none that fits, the error of its shape says the most.
            fitting = fitting or [max(every, key=lambda each: each.size)]
            if len(fitting) > 1:
                raise InputError(
                    f"{self.path} has several arrays that could be the response: "
                    f"{listing(fitting)}. Name one with --variable."
                )
            if len(arrays) > 1 and fitting[0].leaf != "response":
                parted = ", with its other part," * (fitting[0] in pairs)
                self.notices.append(f"Took {listing(fitting)}{parted} as the response.")
        values = _values(self.path, fitting[0])
        self.notices += fitting[0].notices
        if np.isrealobj(values) and values.shape[-1:] == (2,) and values.size % (2 * size) == 0:
            self.notices.append("Took the last axis as the real and the imaginary part.")
            return cartesian(values[..., 0], values[..., 1])
        return values

    def _named(self, arrays: list[Stored], label: str) -> Stored | None:
        found = [a for a in arrays if NAMES[label].fullmatch(re.sub(r"[ _-]", "", a.leaf.lower()))]
        if len(found) > 1:
            flag = {"receivers": "array", "transmitters": "transmitter"}.get(label, label)
            raise InputError(
                f"{self.path} has several arrays that could be the {label}: {listing(found)}. Name "
                f"one with --{flag} FILE:VARIABLE."
            )
        self.notices += [f"Took {listing([a])} as the {label}." for a in found if a.leaf != label]
        return found[0] if found else None

    @contextmanager
    def _arrays(self) -> Iterator[list[Stored]]:
        """Give the file's variables. Raw samples have none to look among."""
        reader = checked_read_options(reader=self.reader, sample_type=self.sample_type).reader
        with ExitStack() as stack:
            yield open_contents(self.path, stack, reader, 1).arrays


def _values(path: Path, array: Stored) -> Values:
    array.check_usable(path)
    check_size(path, array.size)
    values = np.array(array.read())
    # Single precision rounds a grid of tones, and only the type tells by how much.
    single = array.values.dtype.kind in "fc" and np.finfo(array.values.dtype).bits == 32
    return values.astype(array.values.dtype.newbyteorder("=")) if single else values


def _in_order(values: Values, text: str, sides: dict[str, int]) -> Values:
    """Move the named axes into place. A stream of samples is cut into them first."""
    order, names = [*sides, SNAPSHOTS], []
    for typed in (name.strip().lower() for name in text.split(",")):
        typed = {"rx": "receivers", "tx": "transmitters", "tones": "frequencies"}.get(typed, typed)
        fitting = [name for name in order if typed and name.startswith(typed.rstrip("y"))]
        names.append(fitting[0] if len(fitting) == 1 else "")
    if sorted(names) not in (sorted(order), sorted(sides)):
        raise InputError(
            f"--axes is {text!r}. Name each of {', '.join(sides)} once, in the file's order, and "
            f"{SNAPSHOTS} if it has those."
        )
    shape: Shape = tuple(sides.get(name, -1) for name in names)
    values = values.squeeze() if values.ndim > len(names) else values
    known = math.prod(sides.values())
    if values.ndim < len(names) and values.size % known == 0:
        shape = tuple(values.size // known if side < 0 else side for side in shape)
        if set(np.cumprod(values.shape).tolist()) <= {1, *np.cumprod(shape).tolist()}:
            values = values.reshape(shape) if math.prod(shape) == values.size else values
    if values.ndim != len(names):
        raise InputError(
            f"The response has shape {values.shape}, which is not the {len(names)} axes of --axes: "
            + ", ".join(f"{sides.get(name, 'any')} {name}" for name in names)
            + ". Name the axes that it has."
        )
    return values.transpose([names.index(name) for name in order if name in names])
