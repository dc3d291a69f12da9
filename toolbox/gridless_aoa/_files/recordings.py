"""Reading samples from a file of any format, whole or block by block."""

import operator
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gridless_aoa._errors import InputError
from gridless_aoa._files import selection
from gridless_aoa._files.formats import binary_format, open_arrays
from gridless_aoa._files.paths import FilePath, existing_file, reading
from gridless_aoa._files.stored import Stored, as_numbers, check_size, is_hermitian, matrix_shape
from gridless_aoa._files.text_samples import read_text_samples
from gridless_aoa._limits import MAX_SENSORS
from gridless_aoa._types import ComplexArray, RealArray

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

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype=dtype, copy=copy)


@dataclass(frozen=True)
class OpenRecording:
    """A recording that is still on disk."""

    length: int
    sample_rate: float | None
    frequency: float | None
    notices: tuple[str, ...]
    path: Path
    _kind: str = field(repr=False)
    _array: Stored = field(repr=False)
    _channel_axis: int = field(repr=False)
    _channels: selection.Channels = field(repr=False)
    _conjugate: bool = field(repr=False)

    def blocks(self, size: int) -> Iterator[RealArray | ComplexArray]:
        """Yield (sensors, size) arrays from the start. The last may be shorter."""
        if size < 1:
            raise InputError(f"A block needs at least one snapshot, not {size}.")
        stored_channels = self._array.size // self.length
        check_size(
            self.path,
            stored_channels * min(size, self.length),
            "Read it in short frames (--frame), or save a part of it.",
        )
        run = size * max(1, _READ_VALUES // (stored_channels * size))
        for start in range(0, self.length, run):
            with reading(self.path, self._kind):
                values = self._array.read(
                    1 - self._channel_axis, start, min(start + run, self.length)
                )
                values = values.T if self._channel_axis else values
                if self._channels:
                    values = values[list(self._channels)]
                values = as_numbers(values)
                values = values.conj() if self._conjugate else values
            for first in range(0, values.shape[1], size):
                yield np.require(values[:, first : first + size], requirements=("C", "W"))


def load_data(
    path: FilePath,
    *,
    variable: str | None = None,
    sensors: int | None = None,
    channels: Iterable[int] | None = None,
    conjugate: bool = False,
) -> Recording:
    """Read samples from a NumPy, MATLAB, HDF5, CSV, text, WAV, FLAC or SigMF file.

    Parameters
    ----------
    path
        The file.
    variable
        The array to read: a full name such as "run.samples", or its last part if that is unique.
        By default, the only array that fits.
    sensors
        The array's sensor count. It chooses the variable and shows whether the data are transposed.
    channels
        The channels to keep, counted from 0, in the order of the positions.
    conjugate
        Conjugate the samples, for a receiver that records I − jQ.
    """
    with open_recording(
        path, variable=variable, sensors=sensors, channels=channels, conjugate=conjugate
    ) as source:
        samples = next(source.blocks(source.length))
        return Recording(samples, source.sample_rate, source.frequency, source.notices)


@contextmanager
def open_recording(
    path: FilePath,
    *,
    variable: str | None = None,
    sensors: int | None = None,
    channels: Iterable[int] | None = None,
    conjugate: bool = False,
) -> Iterator[OpenRecording]:
    """Open a recording to read in blocks. The options are those of `load_data`."""
    file = existing_file(path)
    chosen = _checked_channels(channels, sensors)
    kind = binary_format(file)
    kind_name = kind.name if kind else "text"
    with ExitStack() as stack:
        arrays = open_arrays(file, kind, stack) if kind else [read_text_samples(file)]
        array, notices = selection.choose_samples(file, arrays, variable, sensors, chosen)
        axis, orientation = selection.channel_axis(file, array, sensors, chosen)
        array.check_usable(file)
        shape = matrix_shape(array.shape)
        if shape[axis] > MAX_SENSORS:
            raise InputError(
                f"{file} would have {shape[axis]:,} sensors, and the limit is {MAX_SENSORS:,}. "
                "If the data are transposed, give the sensor count."
            )
        notices += [*array.notices, *orientation]
        with reading(file, kind_name):
            if _could_be_transposed(array):
                notices.append("The data are square. Each row is taken as a sensor.")
            rate, rate_notices = selection.stated_beside(
                arrays, array, selection.SAMPLE_RATE, "sample rate"
            )
            frequency, frequency_notices = selection.stated_beside(
                arrays, array, selection.CENTRE_FREQUENCY, "centre frequency"
            )
        if conjugate and not array.is_complex:
            notices.append("The data are real, so conjugating them changes nothing.")
        yield OpenRecording(
            length=shape[1 - axis],
            sample_rate=array.sample_rate or rate,
            frequency=array.frequency or frequency,
            notices=(*notices, *rate_notices, *frequency_notices),
            path=file,
            _kind=kind_name,
            _array=array,
            _channel_axis=axis,
            _channels=chosen,
            _conjugate=conjugate,
        )


def _checked_channels(channels: Iterable[int] | None, sensors: int | None) -> selection.Channels:
    if sensors is not None and (not isinstance(sensors, int | np.integer) or sensors < 1):
        raise InputError(f"sensors is {sensors!r}. Give the number of sensors in the array.")
    if channels is None:
        return None
    try:
        given = list(channels)
        chosen = tuple(operator.index(channel) for channel in given)
    except TypeError:
        given, chosen = [], ()
    is_mask = any(isinstance(channel, bool) for channel in given)
    if not chosen or is_mask or min(chosen) < 0 or len(set(chosen)) < len(chosen):
        raise InputError("Give the channels as distinct whole numbers from 0 up, as in [3, 1, 0].")
    if sensors not in (None, len(chosen)):
        raise InputError(
            f"{len(chosen)} channels were chosen, but the array has {sensors} sensors. "
            "Choose one channel per sensor, in the order of the positions."
        )
    return chosen


def _could_be_transposed(array: Stored) -> bool:
    """Tell whether the array is square, and does not begin like a covariance matrix."""
    rows, columns = matrix_shape(array.shape)
    if array.channel_axis is not None or rows != columns or rows == 1:
        return False
    return not is_hermitian(as_numbers(array.read(0, 0, 2))[:, :2])
