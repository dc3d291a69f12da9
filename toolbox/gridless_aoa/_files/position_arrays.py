"""Finding the positions among a file's arrays."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.coordinates import (
    Coordinates,
    axis_of,
    from_matrix,
    from_table,
    is_coordinate_label,
)
from gridless_aoa._files.labels import names_positions
from gridless_aoa._files.paths import reading
from gridless_aoa._files.stored import (
    POSITIONS,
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


def from_arrays(
    path: Path, kind: str, arrays: Sequence[Stored], variable: str | None, names: Sequence[str]
) -> Coordinates:
    """Return the positions that the format states, or those in the named or the likeliest array."""
    with reading(path, kind):
        stated = [array for array in arrays if array.name == POSITIONS]
        if stated and variable is None:
            return _stated(path, stated)
        if all(array.channel_axis is not None for array in arrays):
            raise InputError(
                f"{path} is {kind}, and states no positions. Give the file of the sensors' "
                "positions."
            )
        found = _chosen(path, arrays if variable else distinct(arrays), variable, names)
    beside = [each.leaf for each in arrays if each.size == len(found.values)]
    return replace(found, variables=tuple(beside))


def _stated(path: Path, arrays: list[Stored]) -> Coordinates:
    """Take those of the whole array, or else join those of its channels."""
    whole = [array for array in arrays if array.first_channel is None and not array.fault]
    parts = whole[:1] or sorted(arrays, key=lambda array: array.first_channel or 0)
    values = np.vstack([_matrix(path, part) for part in parts])
    return Coordinates(values, ["m"] * values.shape[1], parts[0].notices, frame="local")


def _chosen(
    path: Path, arrays: Sequence[Stored], variable: str | None, names: Sequence[str]
) -> Coordinates:
    if variable is None and len(arrays) == 1 and not _coordinate_vectors(arrays):
        return _from_array(path, arrays[0], names)
    members = [array for array in arrays if variable in (None, array.name.rpartition(".")[0])]
    vectors = _coordinate_vectors(members)
    if variable is not None and not vectors:
        return _from_array(path, find_named(path, arrays, variable), names)
    fitting = [array for array in members if _fits(array)]
    named = [array for array in fitting if names_positions(array.leaf)]
    has_plane = {0, 1} <= {(axis_of(vector.leaf) or (-1,))[0] for vector in vectors}
    if vectors and not named and (has_plane or not fitting):
        values = np.column_stack([_matrix(path, vector).ravel() for vector in vectors])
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
    return replace(found, notices=(f"Took the positions from {listing(vectors)}.", *found.notices))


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
