"""What every format's reader gives: arrays known by name and shape, read only when asked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gridless_aoa._errors import InputError
from gridless_aoa._limits import MAX_VALUES
from gridless_aoa._types import Shape

Values = NDArray[Any]
Reader = Callable[[int, int, int], Values]

_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_LISTED = 12  # more names than this make a message unreadable


@dataclass(frozen=True)
class Stored:
    """A numeric array in a file.

    `read(axis, start, stop)` returns that slice of the array, seen as a matrix of shape
    `matrix_shape(shape)`. It is asked only of arrays that have such a shape.
    """

    name: str
    shape: Shape
    is_complex: bool
    read: Reader
    channel_axis: int | None = None
    """The matrix axis that runs over channels, where the file says so."""
    sample_rate: float | None = None
    frequency: float | None = None
    notices: tuple[str, ...] = ()
    fault: str | None = None
    """Why the array cannot be used. It matters only if the array is chosen."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def leaf(self) -> str:
        return self.name.rpartition(".")[2]

    def check_usable(self, path: Path) -> None:
        if self.fault:
            raise InputError(f"{self.name!r} in {path} {self.fault}. Save it as a plain array.")

    def whole(self) -> Values:
        """Return the full matrix."""
        return as_numbers(self.read(0, 0, matrix_shape(self.shape)[0]))


def matrix_shape(shape: Shape) -> Shape:
    """Make a vector a column, and drop axes of length one from arrays with more than two."""
    if len(shape) > 2:
        shape = tuple(length for length in shape if length != 1)
    return shape + (1,) * (2 - len(shape))


def slicing(load: Callable[[], Values]) -> Reader:
    """Return a reader for an array that `load` gives whole."""

    def read(axis: int, start: int, stop: int) -> Values:
        values = load()
        matrix = values.reshape(matrix_shape(values.shape))
        return matrix[:, start:stop] if axis else matrix[start:stop]

    return read


def in_memory(name: str, values: Values) -> Stored:
    """Wrap an array that is already loaded."""
    return Stored(name, values.shape, holds_complex(values.dtype), slicing(lambda: values))


def holds_numbers(dtype: np.dtype[Any]) -> bool:
    """Tell whether values of this type are numbers, or pairs of real and imaginary parts."""
    return dtype.kind in "iuf" or holds_complex(dtype)


def holds_complex(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "c" or _part_fields(dtype) is not None


def as_numbers(values: Values) -> Values:
    """Return the values as float64 or complex128."""
    with np.errstate(invalid="ignore", over="ignore"):  # NaN and infinity pass through quietly
        if parts := _part_fields(values.dtype):
            joined = np.empty(values.shape, complex)
            joined.real, joined.imag = values[parts[0]], values[parts[1]]
            return joined
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def is_hermitian(matrix: Values) -> bool:
    """Tell whether a matrix equals its conjugate transpose, to the digits that people save."""
    if matrix.shape != matrix.shape[::-1] or not np.isfinite(matrix).all():
        return False
    part = matrix / 4  # so that no difference or modulus overflows
    return np.allclose(part, part.conj().T, rtol=0, atol=1e-3 * np.abs(part).max())


def read_exactly(file: IO[bytes], offset: int, count: int, dtype: np.dtype[Any]) -> Values:
    """Read `count` values. Unlike a memory map, this leaves no pages resident."""
    file.seek(offset)
    data = file.read(count * dtype.itemsize)
    if len(data) < count * dtype.itemsize:
        raise EOFError("it ends before its last sample")
    return np.frombuffer(data, dtype)


def check_size(path: Path, count: int, remedy: str = "Save a part of it.") -> None:
    """Refuse to hold `count` values in memory if that is past the limit."""
    if count > MAX_VALUES:
        raise InputError(
            f"{path} declares {count:,} values, and the limit for holding at once is "
            f"{MAX_VALUES:,}. {remedy}"
        )


def describe_shape(shape: Shape) -> str:
    return " × ".join(map(str, shape)) or "1"


def listing(arrays: Sequence[Stored]) -> str:
    """Name the arrays with their shapes. Of too many, the largest are named."""
    largest = sorted(arrays, key=lambda array: -array.size)[:_LISTED]
    named = ", ".join(f"{array.name!r} ({describe_shape(array.shape)})" for array in largest)
    rest = len(arrays) - len(largest)
    return f"{named} and {rest} more" if rest else named


def find_named(path: Path, arrays: Sequence[Stored], variable: str) -> Stored:
    """Return the array with this full name, or the only one whose name ends with it."""
    if not any(array.name for array in arrays):
        raise InputError(f"{path} holds one array, which has no name. Leave out the variable.")
    wanted = str(variable).strip("/").replace("/", ".")
    found = [array for array in arrays if array.name in (variable, wanted)]
    found = found or [array for array in arrays if array.name.endswith(f".{wanted}")]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{path} has more than one {variable!r}. Name one of {listing(found)}.")
    raise InputError(f"{path} has no numeric variable {variable!r}. It has {listing(arrays)}.")


def _part_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    names = dtype.names or ()
    if len(names) == 2 and all(dtype[name].kind in "iuf" for name in names):
        spelled = {name.lower(): name for name in names}
        for real, imaginary in _PART_NAMES:
            if real in spelled and imaginary in spelled:
                return spelled[real], spelled[imaginary]
    return None
