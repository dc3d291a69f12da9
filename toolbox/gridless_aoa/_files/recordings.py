"""Reading samples from files of any format, whole or block by block."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gridless_aoa._errors import InputError
from gridless_aoa._files.assembly import assemble
from gridless_aoa._files.bins import CrossSpectra
from gridless_aoa._files.paths import FilePath
from gridless_aoa._files.read_options import ReadOptions, checked_read_options
from gridless_aoa._files.reader import Reader
from gridless_aoa._files.stored import Values, check_size
from gridless_aoa._files.streams import Stream
from gridless_aoa._types import ComplexArray, RealArray

FilePaths = FilePath | Sequence[FilePath]

_READ_VALUES = 2**16
"""Short blocks are read in runs of about this many values, to spread the cost of a read."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples read from a file. `numpy.asarray(recording)` gives the samples."""

    samples: RealArray | ComplexArray
    """(sensors, snapshots): float64 for real data, complex128 for complex data."""
    sample_rate: float | None = None
    """In hertz, or None where the file states none."""
    frequency: float | None = None
    """The centre frequency in hertz, or None where the file states none."""
    notices: tuple[str, ...] = ()
    """Sentences on the choices made in reading the file."""
    frequencies: RealArray | None = None
    """For cross-spectra: the bins' hertz. The samples are (bins, sensors, sensors)."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype=dtype, copy=copy)


@dataclass(frozen=True)
class OpenRecording:
    """A recording that is still on disk."""

    length: int
    is_complex: bool
    sample_rate: float | None
    frequency: float | None
    notices: tuple[str, ...]
    _source: Stream | CrossSpectra = field(repr=False)
    _options: ReadOptions = field(repr=False)

    @property
    def frequencies(self) -> RealArray | None:
        """Those of the bins, if it holds cross-spectra and not samples over time."""
        return self._source.frequencies if isinstance(self._source, CrossSpectra) else None

    def whole(self) -> Recording:
        source, facts = self._source, (self.sample_rate, self.frequency, self.notices)
        if isinstance(source, Stream):
            return Recording(next(self.blocks(self.length)), *facts)
        matrices = source.matrices
        if rows := list(self._options.channels or ()):
            matrices = matrices[:, rows][:, :, rows]
        matrices = matrices.conj() if self._options.conjugate else matrices
        return Recording(matrices, *facts, source.frequencies)

    def blocks(self, size: int) -> Iterator[RealArray | ComplexArray]:
        """Yield (sensors, size) arrays from the start. The last may be shorter."""
        stream = self._source
        assert isinstance(stream, Stream)
        if size < 1:
            raise InputError(f"A block needs at least one snapshot, not {size}.")
        check_size(
            Path(stream.origin),
            stream.channels * min(size, self.length),
            "Read it in short frames (--frame), or save a part of it.",
        )
        run = size * max(1, _READ_VALUES // (stream.channels * size))
        for start in range(0, self.length, run):
            stored = stream.read(start, min(start + run, self.length))
            values = chosen_channels(stored, self._options)
            for first in range(0, values.shape[1], size):
                yield np.require(values[:, first : first + size], requirements=("C", "W"))


def chosen_channels(values: Values, options: ReadOptions) -> Values:
    """Select the rows, and conjugate them if that was asked for."""
    values = values[list(options.channels)] if options.channels else values
    return values.conj() if options.conjugate else values


def conjugation_notices(options: ReadOptions, is_complex: bool) -> tuple[str, ...]:
    notice = "The data are real, so conjugating them changes nothing."
    return (notice,) if options.conjugate and not is_complex else ()


def load_data(
    path: FilePaths,
    *,
    variable: str | None = None,
    sensors: int | None = None,
    channels: Iterable[int] | None = None,
    conjugate: bool = False,
    reader: str | Reader | None = None,
    sample_type: str | None = None,
    iq: str | None = None,
    polar: str | None = None,
    sensor_axis: int | Sequence[int] | None = None,
    bin_frequencies: ArrayLike | None = None,
) -> Recording:
    """Read samples from a NumPy, MATLAB, HDF5, CSV, WAV, FLAC, SigMF, raw or other file.

    Parameters
    ----------
    path
        The file, or a list with one for each channel.
    variable
        The array to read: a full name such as "run.samples", or its last part if that is unique.
        Two names, as in "I,Q", are the parts of complex samples. By default, the array that fits.
    sensors
        The array's sensor count. It chooses the variable and the axis, and divides raw samples.
    channels
        The channels to keep, counted from 0, in the order of the positions.
    conjugate
        Conjugate the samples, for a receiver that records I − jQ.
    reader
        A reader plugin, as in ``"raw:channels=6"``. By default, the one that recognises the file.
    sample_type
        Of raw samples, by SigMF's name: ``"cf32_le"``, ``"ci16_le"``, ``"cu8"``, ``"ri16_le"``, …
    iq
        How real values pair up into complex ones: ``"interleaved"`` (I0 Q0 I1 Q1), ``"split"``
        (I0 I1 Q0 Q1) or ``"none"``. By default, only names or a last axis of two make pairs.
    polar
        ``"deg"`` or ``"rad"``: each pair is a magnitude, and a phase in this unit.
    sensor_axis
        The axis that runs over the sensors, or several with the fastest last. The others become
        snapshots. By default, the only one that fits.
    bin_frequencies
        In hertz, for an array with an axis of frequency, if the file does not state them.

    Examples
    --------
    >>> load_data("capture.bin", sample_type="ci16_le", sensors=4)  # doctest: +SKIP
    >>> load_data(["ch0.cfile", "ch1.cfile", "ch2.cfile"])  # doctest: +SKIP
    """
    options = checked_read_options(
        variable=variable,
        sensors=sensors,
        channels=channels,
        conjugate=conjugate,
        reader=reader,
        sample_type=sample_type,
        iq=iq,
        polar=polar,
        sensor_axis=sensor_axis,
        bin_frequencies=bin_frequencies,
    )
    with open_recording(path, options) as source:
        return source.whole()


def is_paths(data: object) -> bool:
    """Tell a file, or a list of files, from samples."""
    items = data if isinstance(data, list | tuple) and data else [data]
    return all(isinstance(item, str | os.PathLike) for item in items)


@contextmanager
def open_recording(path: Any, options: ReadOptions) -> Iterator[OpenRecording]:
    """Open a file, or a list with one for each channel, to read in blocks."""
    paths = list(path) if isinstance(path, list | tuple) and path else [path]
    with ExitStack() as stack:
        source = assemble(paths, stack, options)
        if not isinstance(source, Stream):
            yield OpenRecording(1, True, None, None, source.notices, source, options)
            return
        notices = (*source.notices, *conjugation_notices(options, source.is_complex))
        facts = source.sample_rate, source.frequency, notices
        yield OpenRecording(source.length, source.is_complex, *facts, source, options)
