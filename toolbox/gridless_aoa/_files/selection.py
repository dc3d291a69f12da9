"""Choosing the samples among a file's arrays, their orientation, and the facts stated beside."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.labels import PARTS, names_positions, words
from gridless_aoa._files.stored import Stored, describe_shape, find_named, listing, matrix_shape

Channels = tuple[int, ...] | None

SAMPLE_RATE = re.compile(r"(fs|samp(le|ling)?(rate|freq|frequency))(hz)?")
CENTRE_FREQUENCY = re.compile(r"(fc|(cent(er|re)|carrier)?freq(uency)?)(hz)?")

_LONG_RATIO = 4
"""With this many times more rows than columns, the rows are more likely time than channels."""


def choose_samples(
    path: Path,
    arrays: Sequence[Stored],
    variable: str | None,
    sensors: int | None,
    channels: Channels,
) -> tuple[Stored, list[str]]:
    """Return the named array or the only one that fits, and notices."""
    if variable is not None:
        return find_named(path, arrays, variable), []
    candidates = [array for array in arrays if array.size > 1] or list(arrays)
    if len(candidates) == 1:
        return candidates[0], []
    fitting = [array for array in candidates if _fitting_axes(array, sensors, channels)]
    fitting = [array for array in fitting if not _is_geometry(array)] or fitting
    if len(fitting) == 1:
        chosen = fitting[0]
        return chosen, [f"Took the variable {listing([chosen])}, the only one that fits."]
    if len(fitting) == 2 and _are_parts(fitting):
        raise InputError(
            f"{path} seems to hold real and imaginary parts apart: {listing(fitting)}. "
            "Save them as one complex array. If one alone is the data, name it (--variable NAME)."
        )
    if fitting:
        raise InputError(
            f"{path} has several arrays that could be the data: {listing(fitting)}. "
            "Name one as the variable (--variable NAME)."
        )
    wanted = f"channel {max(channels)}" if channels else f"{sensors or 'any number of'} sensors"
    raise InputError(
        f"No array in {path} has a row or a column for {wanted}. It has {listing(candidates)}. "
        "Check the positions, or choose a variable (--variable) and its channels (--channels)."
    )


def channel_axis(
    path: Path, array: Stored, sensors: int | None, channels: Channels
) -> tuple[int, list[str]]:
    """Return the matrix axis that runs over channels, and notices."""
    axes = _fitting_axes(array, sensors, channels)
    if not axes:
        raise _misfit(path, array, sensors, channels)
    rows, columns = matrix_shape(array.shape)
    if array.channel_axis is not None:
        return array.channel_axis, []
    shape = f"The data are {rows} × {columns}"
    if axes == [1] or rows == 1 < columns:
        return axes[-1], [f"{shape}, so they were transposed: each column is a sensor."]
    if axes == [0] or rows <= columns or columns == 1:
        return 0, []
    if channels is None:
        return 0, [f"{shape}, and each row is taken as a sensor. Give the sensor count to check."]
    in_order = tuple(range(columns))
    reorders_columns = channels != in_order and tuple(sorted(channels)) == in_order
    axis = int(reorders_columns or rows > _LONG_RATIO * columns)
    taken = "they were transposed: each column" if axis else "each row"
    return axis, [f"{shape}, which the channels fit either way; {taken} is taken as a channel."]


def stated_beside(
    arrays: Sequence[Stored], samples: Stored, names: re.Pattern[str], quantity: str
) -> tuple[float | None, list[str]]:
    """Return the clearly named number nearest to the samples in the file's tree, and notices."""
    scopes = samples.name.split(".")
    for depth in range(len(scopes), -1, -1):
        stated = {
            array.name: float(array.whole()[0, 0])
            for array in arrays
            if array.size == 1
            and not (array.is_complex or array.fault)
            and array.name.split(".")[:-1] == scopes[:depth]
            and names.fullmatch(re.sub(r"[ _-]", "", array.leaf.lower()))
        }
        stated = {name: value for name, value in stated.items() if 0 < value < math.inf}
        if len(set(stated.values())) > 1:
            return None, [
                f"{' and '.join(map(repr, stated))} differ, so neither is the {quantity}."
            ]
        for name, value in stated.items():
            return value, [f"The file's {name!r} gives a {quantity} of {value:.10g} Hz."]
    return None, []


def _fitting_axes(array: Stored, sensors: int | None, channels: Channels) -> list[int]:
    shape = matrix_shape(array.shape)
    if len(shape) > 2 or 0 in shape:
        return []
    axes = [0, 1] if array.channel_axis is None else [array.channel_axis]
    if channels:
        counts_from_one = max(channels) == min(shape) and 0 not in channels
        if counts_from_one and array.channel_axis is None and max(shape) > _LONG_RATIO * min(shape):
            return []  # they would pick a few instants, and take those for channels
        return [axis for axis in axes if shape[axis] > max(channels)]
    return [axis for axis in axes if sensors in (None, shape[axis])]


def _are_parts(arrays: Sequence[Stored]) -> bool:
    said = {word for array in arrays for word in words(array.leaf)}
    return any(said & real and said & imaginary for real, imaginary in PARTS)


def _is_geometry(array: Stored) -> bool:
    return names_positions(array.leaf) and not array.is_complex and min(array.shape) <= 3


def _misfit(path: Path, array: Stored, sensors: int | None, channels: Channels) -> InputError:
    subject = f"{array.name!r} in {path}" if array.name else str(path)
    shape = matrix_shape(array.shape)
    if array.size == 0:
        return InputError(f"{subject} holds no samples. Record or save it again.")
    if len(shape) > 2:
        return InputError(
            f"{subject} is {describe_shape(array.shape)}. Save a matrix of sensors × snapshots."
        )
    found = f"is {describe_shape(shape)}"
    remedy = "Give one row per sensor, in the order of the positions, or choose rows"
    if array.channel_axis is not None:
        found = f"has {shape[array.channel_axis]} channel{'s' * (shape[array.channel_axis] > 1)}"
        remedy = "Give one position per channel, or choose the sensors' channels"
    if channels:
        return InputError(f"{subject} {found}, so it has no channel {max(channels)}. Count from 0.")
    if sensors and 2 * sensors in shape and not array.is_complex:
        remedy = f"If real and imaginary parts alternate, save them as complex numbers. {remedy}"
    return InputError(
        f"{subject} {found}, but the array has {sensors} sensors. {remedy} (--channels)."
    )
