"""Arrays with an axis of frequency: cross-spectral matrices, and spectra of many frames."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.axes import channel_axes, long_axes
from gridless_aoa._files.labels import names_frequencies, words
from gridless_aoa._files.read_options import ReadOptions
from gridless_aoa._files.stored import Stored, check_size, describe_shape, distinct, is_hermitian
from gridless_aoa._types import ComplexArray, RealArray

_HERTZ_IN = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_GIVE = "Give them as --bin-frequencies FIRST:STEP:LAST, or as a list."
_MOST_CHECKED = 2**12  # sensors: a larger square is too slow to read for a look


@dataclass(frozen=True)
class CrossSpectra:
    """(bins, sensors, sensors) cross-spectra, and each bin's frequency in hertz."""

    matrices: ComplexArray
    frequencies: RealArray
    notices: tuple[str, ...]


def cross_spectra(
    path: Path, array: Stored, beside: Sequence[Stored], options: ReadOptions
) -> CrossSpectra | None:
    """Return the array as a matrix for each frequency bin, or None if it has no such axis."""
    long, given = long_axes(array.shape), options.bin_frequencies
    if given is not None and len(given) == 0:
        return None
    square = _hermitian_axes(array, long) if len(long) == 3 else None
    if square is None and given is None and (len(long) < 3 or not array.is_complex):
        return None
    stated = {"--bin-frequencies": given} if given is not None else _stated(array, beside)
    if square is None and not stated:
        return None
    sensor_axes = square or channel_axes(path, array, options)[0]
    found = [
        (name, axis)
        for name, hertz in stated.items()
        for axis, side in enumerate(array.shape)
        if axis not in sensor_axes and side == len(hertz)
    ]
    subject = f"{array.subject(path)} is {describe_shape(array.shape)}"
    if not found and square is None and given is None:
        return None
    if not found:
        cause = (
            "holds cross-spectra, but not their frequencies"
            if given is None
            else f"has no axis for {len(given)} frequencies"
        )
        raise InputError(f"{subject}. It {cause}. {_GIVE}")
    if len(found) > 1:
        choices = " or ".join(f"axis {axis} by {name}" for name, axis in found)
        raise InputError(f"{subject}, and its frequencies could be along {choices}. {_GIVE}")
    (name, axis), notices = found[0], []
    check_size(path, array.size, "Save fewer bins.")
    values = np.moveaxis(array.read(), [axis, *sensor_axes], range(1 + len(sensor_axes)))
    sensors = values.shape[1] if square else math.prod(array.shape[each] for each in sensor_axes)
    values = values.reshape(len(values), sensors, -1).astype(complex, copy=False)
    if square is None:
        check_size(path, len(values) * sensors**2, "Save fewer bins.")
        values = values @ values.conj().mT / values.shape[2]
    else:
        values = _completed(values)
    if given is None:
        notices.append(f"Axis {axis} (from 0) runs over the frequencies in {name}.")
        notices += ["If it does not, give --bin-frequencies none."] * (square is None)
    signs = [each for each in beside if each.size == 1 and words(each.leaf) == ["fft", "sign"]]
    if square and signs and signs[0].read().real < 0:
        values = values.conj()
        notices.append(
            "The file's fftSign is −1, so the matrices were conjugated, as acoular does."
        )
    return CrossSpectra(values, stated[name], tuple(notices))


def _hermitian_axes(array: Stored, long: list[int]) -> tuple[int, int] | None:
    """Return two axes over which the array is Hermitian, judged by its middle bin and its last."""
    for pair in itertools.combinations(long, 2):
        (axis,), side = set(long) - set(pair), array.shape[pair[0]]
        if side != array.shape[pair[1]] or side > _MOST_CHECKED:
            continue
        bins = {array.shape[axis] // 2, array.shape[axis] - 1}
        matrices = [array.read({axis: slice(at, at + 1)}).reshape(side, side) for at in bins]
        if all(map(is_hermitian, _completed(np.array(matrices)))) and np.any(matrices):
            return pair
    return None


def _completed(matrices: ComplexArray) -> ComplexArray:
    """Fill in the other triangle of matrices that are stored as one."""
    lower, upper = np.tril(matrices, -1), np.triu(matrices, 1)
    return matrices if lower.any() and upper.any() else matrices + (lower + upper).conj().mT


def _stated(array: Stored, beside: Sequence[Stored]) -> dict[str, RealArray]:
    """Return the vectors that are named as frequencies, and are as long as one of the axes."""
    return {
        repr(each.name): each.read().ravel() * _HERTZ_IN.get(each.leaf.lower()[-3:], 1.0)
        for each in distinct(beside)
        if names_frequencies(each.leaf)
        and len(long_axes(each.shape)) == 1
        and each.size in array.shape
        and not (each.is_complex or each.fault)
    }
