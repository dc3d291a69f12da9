"""Finding the positions among a file's arrays."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.angular import meaning_of
from gridless_aoa._files.coordinate_names import axis_of, is_coordinate_label
from gridless_aoa._files.coordinates import Coordinates, from_matrix, from_table
from gridless_aoa._files.formats import Contents
from gridless_aoa._files.labels import names_positions
from gridless_aoa._files.paths import reading
from gridless_aoa._files.stored import (
    Stored,
    check_sensors,
    describe_shape,
    distinct,
    find_named,
    listing,
    matrix_shape,
)
from gridless_aoa._files.table import Table
from gridless_aoa._files.units import unit_in
from gridless_aoa._types import RealArray

_MOST_NAMED = 16  # columns, of which the user names those that matter


def from_arrays(contents: Contents, variable: str | None, names: Sequence[str]) -> Coordinates:
    """Return the positions that the format states, or those in the named or the likeliest array."""
    path, kind, arrays = contents.path, contents.kind, contents.arrays
    with reading(path, kind):
        if (stated := contents.positions) and variable is None:
            if names:
                raise InputError(f"{path} states its own coordinates. Leave out --coordinates.")
            return _stated(path, stated)
        if all(array.channel_axis is not None for array in arrays):
            raise InputError(
                f"{path} is {kind}, and states no positions. Give the file of the sensors' "
                "positions."
            )
        found, name = _chosen(path, arrays if variable else distinct(arrays), variable, names)
    scopes = [".".join(name.split(".")[:depth]) for depth in range(name.count(".") + 1, -1, -1)]
    # A unit beside the positions could be that of the samples, so it counts only if it is a length.
    beside = [unit_in(contents.units[scope]) for scope in scopes if scope in contents.units]
    if not any(found.units) and beside and beside[0]:
        found = replace(found, units=beside[:1] * found.values.shape[1])
    return replace(found, variables=tuple(a.leaf for a in arrays if a.size == len(found.values)))


def _stated(path: Path, arrays: list[Stored]) -> Coordinates:
    """Take those of the whole array, or else join those of its channels."""
    whole = [array for array in arrays if array.first_channel is None and not array.fault]
    parts = whole[:1] or sorted(arrays, key=lambda array: array.first_channel or 0)
    values = np.vstack([_matrix(path, part) for part in parts])
    return Coordinates(values, ["m"] * values.shape[1], parts[0].notices, frame="local")


def _chosen(
    path: Path, arrays: Sequence[Stored], variable: str | None, names: Sequence[str]
) -> tuple[Coordinates, str]:
    """Return the positions, and the name of their variable."""
    if variable is None and len(arrays) == 1 and not _coordinate_vectors(arrays):
        return _from_array(path, arrays[0], names), arrays[0].name
    members = [array for array in arrays if variable in (None, array.name.rpartition(".")[0])]
    vectors = _coordinate_vectors(members)
    if variable is not None and not vectors:
        array = find_named(path, arrays, variable)
        return _from_array(path, array, names), array.name
    fitting = [array for array in members if _fits(array)]
    named = [array for array in fitting if names_positions(array.leaf)]
    has_plane = {0, 1} <= {(axis_of(vector.leaf) or (-1,))[0] for vector in vectors}
    if vectors and not named and (has_plane or not fitting):
        if any(meaning_of(vector.leaf) == "azimuth" for vector in vectors):  # perhaps one for all
            vectors += [a for a in members if a.size == 1 and meaning_of(a.leaf) == "radius"]
        values = np.column_stack(np.broadcast_arrays(*(_matrix(path, v).ravel() for v in vectors)))
        found = from_table(_table(path, [vector.leaf for vector in vectors], values), names)
        found = replace(found, table=None)
    elif len(named or fitting) == 1:
        vectors = named or fitting
        found = _from_array(path, vectors[0], names)
    elif fitting:
        raise InputError(
            f"{path} has several arrays that could be the positions: {listing(fitting)}. "
            "Name one as the variable (--array FILE:VARIABLE)."
        )
    else:
        raise InputError(f"{path} has no real N × 3, 3 × N or N × 2 array, only {listing(arrays)}.")
    notice = f"Took the positions from {listing(vectors)}."
    return replace(found, notices=(notice, *found.notices)), vectors[0].name


def _coordinate_vectors(arrays: Sequence[Stored]) -> list[Stored]:
    """Return the vectors that are named as coordinates, if they are of one length."""
    found = [
        array
        for array in arrays
        if is_coordinate_label(array.leaf)
        and 1 < array.size == max(array.shape)
        and not array.is_complex
    ]
    on_axes = [array for array in found if axis_of(array.leaf)]
    found = on_axes if len(on_axes) > 1 else found
    is_set = len({array.size for array in found}) == 1 and (len(found) > 1 or bool(on_axes))
    return found if is_set and len({array.leaf for array in found}) == len(found) else []


def _fits(array: Stored) -> bool:
    shape = matrix_shape(array.shape)
    return len(shape) == 2 and min(shape) in (2, 3) and not array.is_complex


def _from_array(path: Path, array: Stored, names: Sequence[str]) -> Coordinates:
    if names:
        values = _matrix(path, array, _MOST_NAMED)
        found = replace(from_table(_table(path, None, values), names), table=None)
    else:
        found = from_matrix(path, _matrix(path, array))
    unit = unit_in(array.leaf) if names_positions(array.leaf) else None
    return replace(found, units=[unit] * found.values.shape[1]) if unit else found


def _table(path: Path, header: list[str] | None, values: RealArray) -> Table:
    rows = [list(map(repr, row)) for row in values.tolist()]
    return Table(path, header, rows, [f"sensor {row} (from 0)" for row in range(len(rows))])


def _matrix(path: Path, array: Stored, columns: int = 3) -> RealArray:
    array.check_usable(path)
    shape = matrix_shape(array.shape)
    if array.is_complex or len(shape) > 2 or not 1 <= min(shape) <= columns:
        kind = "complex" if array.is_complex else "real"
        raise InputError(
            f"{path} holds {describe_shape(array.shape)} {kind} numbers. "
            "Positions are real, and N × 3, 3 × N or N × 2."
        )
    check_sensors(path, max(shape))
    return array.whole()
