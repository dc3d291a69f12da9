"""Reading sensor positions from a file of any format."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.array_files import ArrayFormat, intact_array_format
from gridless_aoa._files.coordinates import (
    Coordinates,
    axis_of,
    from_matrix,
    from_table,
    is_coordinate_label,
    unit_in,
)
from gridless_aoa._files.decoding import read_text
from gridless_aoa._files.documents import read_json, read_xml
from gridless_aoa._files.formats import HDF5, MATLAB, NPY, NPZ, binary_format, open_arrays
from gridless_aoa._files.gain_columns import mentions_gains
from gridless_aoa._files.labels import names_positions
from gridless_aoa._files.paths import FilePath, existing_file, reading
from gridless_aoa._files.saved_array import read_saved
from gridless_aoa._files.stored import (
    Stored,
    describe_shape,
    find_named,
    in_memory,
    listing,
    matrix_shape,
)
from gridless_aoa._files.table import quoted
from gridless_aoa._files.text_table import parse_table
from gridless_aoa._limits import MAX_SENSORS
from gridless_aoa._types import RealArray

_UNITS = ("m", "cm", "mm")


def load_positions(
    path: FilePath, *, unit: str | None = None, variable: str | None = None
) -> RealArray:
    """Read (N, 3) positions in metres from CSV, text, JSON, NumPy, MATLAB, HDF5 or acoular XML.

    A SOFA file or a saved array gives its sensors' positions; `load_array` reads all of it.
    Each choice made in reading the file is told in a `UserWarning`, and so are gains beside the
    positions, which `load_gains` reads.

    Parameters
    ----------
    path
        A file with N × 3, 3 × N or N × 2 numbers, or with columns named x, y and z.
    unit
        The file's unit: "m", "cm" or "mm". By default, the one in the columns' names, or metres.
    variable
        The array to read, where the file holds several.
    """
    found = read_layout(path, unit=unit, variable=variable)
    notices = found.notices
    if unread := gain_names(found):
        notices += (
            f"Positions leave out the file's {unread}. If these are the sensors' gains, give the "
            "Array gains=load_gains(path).",
        )
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return found.values


def gain_names(found: Coordinates) -> str:
    """Name the columns and variables beside the positions that speak of gains or phases."""
    labels = [*found.variables, *((found.table and found.table.header) or ())]
    return " and ".join(quoted(label) for label in labels if mentions_gains(label))


def read_positions(
    path: FilePath, *, unit: str | None = None, variable: str | None = None
) -> tuple[RealArray, tuple[str, ...]]:
    """Return what `load_positions` does, and notices on how the file was read."""
    found = read_layout(path, unit=unit, variable=variable)
    return found.values, found.notices


def read_layout(
    path: FilePath, *, unit: str | None = None, variable: str | None = None
) -> Coordinates:
    """Return the same positions, with what stands beside them."""
    if unit is not None and unit not in _UNITS:
        raise InputError(f"The unit {unit!r} is unknown. Use one of {', '.join(_UNITS)}.")
    file = existing_file(path)
    if variable is None and (whole := intact_array_format(file)):
        found = _from_whole_array(file, whole)
    elif (kind := binary_format(file)) is None:
        found = _from_text(file, variable)
    elif kind in (NPY, NPZ, MATLAB, HDF5):
        with ExitStack() as stack:
            arrays = open_arrays(file, kind, stack)
            with reading(file, kind.name):
                found = _from_arrays(file, arrays, variable)
            beside = [each.leaf for each in arrays if each.size == len(found.values)]
            found = replace(found, variables=tuple(beside))
    else:
        raise InputError(f"{file} is {kind.name}. Give the file of the sensors' positions.")
    _check_count(file, len(found.values))
    positions = found.in_metres(file, unit)
    if not np.isfinite(positions).all():
        sensor = np.argmin(np.isfinite(positions).all(axis=1))
        raise InputError(f"{file}: sensor {sensor} (from 0) has no finite position. Correct it.")
    return replace(found, values=positions, units=["m"] * 3)


def _from_whole_array(path: Path, kind: ArrayFormat) -> Coordinates:
    if kind == "sofa":
        from gridless_aoa._files.sofa import read_receivers

        values = read_receivers(path)
    else:
        values = _matrix(path, in_memory("positions", read_saved(path, ["positions"])["positions"]))
    return Coordinates(values, ["m"] * values.shape[1])


def _from_text(path: Path, variable: str | None) -> Coordinates:
    text = read_text(path)
    suffix, first = path.suffix.lower(), text.lstrip()[0]
    by_content = suffix not in (".csv", ".tsv", ".json", ".xml")
    if suffix == ".json" or (by_content and first in "[{"):
        return read_json(path, text, variable)
    if variable is not None:
        raise InputError(f"{path} holds one table, which has no name. Leave out the variable.")
    if suffix == ".xml" or (by_content and first == "<"):
        return read_xml(path, text)
    return from_table(parse_table(path, text, is_coordinate_label))


def _from_arrays(path: Path, arrays: Sequence[Stored], variable: str | None) -> Coordinates:
    if variable is None and len(arrays) == 1:
        return _from_array(path, arrays[0])
    members = [array for array in arrays if variable in (None, array.name.rpartition(".")[0])]
    vectors = _coordinate_vectors(members)
    if variable is not None and not vectors:
        return _from_array(path, find_named(path, arrays, variable))
    fitting = [array for array in members if _fits(array)]
    named = [array for array in fitting if names_positions(array.leaf)]
    if vectors and not named:
        found = Coordinates(
            np.column_stack([_matrix(path, vector).ravel() for vector in vectors]),
            [unit_in(vector.leaf) for vector in vectors],
        )
    elif len(named or fitting) == 1:
        vectors = named or fitting
        found = _from_array(path, vectors[0])
    elif fitting:
        raise InputError(
            f"{path} has several arrays that could be the positions: {listing(fitting)}. "
            "Name one as the variable (--array FILE:VARIABLE)."
        )
    else:
        raise InputError(f"{path} has no real N × 3, 3 × N or N × 2 array, only {listing(arrays)}.")
    return replace(found, notices=(f"Took the positions from {listing(vectors)}.", *found.notices))


def _coordinate_vectors(arrays: Sequence[Stored]) -> list[Stored]:
    """Return vectors named x, y and perhaps z, if there is exactly one such set."""
    named = {array.name: axis_of(array.leaf) for array in arrays}
    found = sorted(
        (array for array in arrays if named[array.name]), key=lambda array: named[array.name] or ()
    )
    axes = [meaning[0] for array in found if (meaning := named[array.name])]
    kinds = {(array.size, min(matrix_shape(array.shape)), array.is_complex) for array in found}
    is_set = axes in ([0, 1], [0, 1, 2]) and kinds == {(found[0].size, 1, False)}
    return found if is_set and found[0].size > 1 else []


def _fits(array: Stored) -> bool:
    shape = matrix_shape(array.shape)
    return len(shape) == 2 and min(shape) in (2, 3) and not array.is_complex


def _from_array(path: Path, array: Stored) -> Coordinates:
    found = from_matrix(path, _matrix(path, array))
    unit = unit_in(array.leaf) if names_positions(array.leaf) else None
    return replace(found, units=[unit] * found.values.shape[1])


def _matrix(path: Path, array: Stored) -> RealArray:
    shape = matrix_shape(array.shape)
    if array.is_complex or len(shape) > 2 or not 1 <= min(shape) <= 3:
        kind = "complex" if array.is_complex else "real"
        raise InputError(
            f"{path} holds {describe_shape(array.shape)} {kind} numbers. "
            "Positions are real, and N × 3, 3 × N or N × 2."
        )
    _check_count(path, max(shape))
    array.check_usable(path)
    return array.whole()


def _check_count(path: Path, sensors: int) -> None:
    if sensors > MAX_SENSORS:
        raise InputError(
            f"{path} has {sensors:,} positions, and the limit is {MAX_SENSORS:,}. "
            "Check that it is the file of positions."
        )
