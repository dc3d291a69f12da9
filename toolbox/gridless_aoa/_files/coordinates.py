"""From named columns, or a bare matrix, to coordinates in metres."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.cells import is_number
from gridless_aoa._files.labels import words
from gridless_aoa._files.stored import describe_shape
from gridless_aoa._files.table import Table, quoted
from gridless_aoa._notice import Notice
from gridless_aoa._types import RealArray

METRES_IN = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048}
_WAVELENGTHS = "wavelengths"
_UNIT_SPELLINGS = {
    "m": "m|met(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "um": "um|microns?|micromet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?",
    "in": "in|inch(?:es)?",
    "ft": "ft|feet|foot",
    _WAVELENGTHS: "wavelengths?|lambdas?|λ|wl",
}
_UNIT_IN_PROSE = re.compile(
    rf"(?:\bin |\bunits?\W+|[(\[])({'|'.join(_UNIT_SPELLINGS.values())})\b", re.IGNORECASE
)
_AXIS = re.compile(r"(?:pos|position|coord|mic)?([xyz])(?:pos|position|coord|coordinate)?")
_COMPASS = {"east": 0, "easting": 0, "north": 1, "northing": 1, "up": 2, "height": 2}
_PLAIN = frozenset({"pos", "position", "coord", "coordinate", "axis", "mic", "sensor", "in"})
_NOT_POSITION = frozenset(
    {"err", "error", "std", "sigma", "sd", "normal", "dir", "direction", "rot", "index", "gain"}
)
_MAYBE_VERTICAL = frozenset({"depth", "down", "alt", "altitude", "elevation", "h", "u"})
_NOT_CARTESIAN = frozenset(
    {"r", "radius", "az", "azimuth", "el", "theta", "phi", "lat", "latitude", "lon", "longitude"}
)
NUMBERING = frozenset(
    {"index", "idx", "id", "no", "nr", "number", "ch", "chan", "channel", "mic", "microphone"}
    | {"ant", "antenna", "sensor", "element"}
)
_UNNAMED = re.compile(r"(?:v|var|col|column)?[ _]?\d*", re.IGNORECASE)


@dataclass(frozen=True)
class Coordinates:
    """Two or three coordinates to a row, and the unit that the file states for each.

    ``table`` is where they stood, if in one. ``variables`` names the file's other arrays.
    """

    values: RealArray
    units: Sequence[str | None] = ()
    notices: tuple[str, ...] = ()
    prose: str = ""
    table: Table | None = None
    variables: tuple[str, ...] = ()

    def in_metres(self, path: Path, unit: str | None) -> RealArray:
        """Return (N, 3) positions. `unit` is the caller's word, which must agree with the file."""
        stated = list(self.units) or [None] * self.values.shape[1]
        for own in filter(None, stated):
            if own == _WAVELENGTHS and unit != "m":
                raise InputError(
                    f"{path} is in wavelengths. Use --unit wavelengths, "
                    'or in Python unit="m" and an array whose wavelength is 1.'
                )
            if unit and own not in (unit, _WAVELENGTHS):
                raise InputError(f"{path} says it is in {own}, not {unit}. Leave out the unit.")
        if not unit and None in stated:
            hints = [*stated, *map(unit_in, _UNIT_IN_PROSE.findall(self.prose))]
            if hint := next((hint for hint in hints if hint not in (None, "m")), None):
                raise InputError(
                    f"{path} mentions {hint}, but not for every coordinate. "
                    "Give the unit (--unit), or name the columns as in x_mm."
                )
        positions = np.zeros((len(self.values), 3))
        scales = [METRES_IN[unit or own or "m"] for own in stated]
        with np.errstate(over="ignore"):
            positions[:, : len(scales)] = self.values * scales
        return positions


def unit_in(label: str) -> str | None:
    """Return the unit that a name states. The last counts, so "x in mm" is not in inches."""
    for word in reversed(words(label)):
        for unit, spellings in _UNIT_SPELLINGS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None


def stated_unit(path: Path, text: str) -> str:
    """Return the unit in a place that holds nothing else."""
    if unit := unit_in(text):
        return unit
    raise InputError(f"{path} states the unknown unit {quoted(text)}. Use m, cm or mm.")


def is_coordinate_label(label: str) -> bool:
    return axis_of(label) is not None or not _NOT_CARTESIAN.isdisjoint(words(label))


def axis_of(label: str) -> tuple[int, int] | None:
    """Return the axis that a name means, and a rank that is lower the plainer the name is."""
    parts = words(label)
    letters = [match[1] for word in parts if (match := _AXIS.fullmatch(word))]
    compass = [_COMPASS[word] for word in parts if word in _COMPASS]
    if len(letters or compass) != 1 or _NOT_POSITION.intersection(parts):
        return None
    extras = sum(word not in _PLAIN and not unit_in(word) for word in parts) > 1
    return ("xyz".index(letters[0]), int(extras)) if letters else (compass[0], 2 + extras)


def from_matrix(path: Path, matrix: RealArray) -> Coordinates:
    """Read N × 3, 3 × N, N × 2 or 2 × N, in that order of preference."""
    rows, columns = matrix.shape
    if columns in (2, 3):
        notice = f"The positions are {rows} × {columns}. Each row is taken as a sensor."
        return Coordinates(matrix, notices=(notice,) if rows in (2, 3) else ())
    if rows in (2, 3) and columns > 3:
        notice = f"The positions are {rows} × {columns}, so each column is taken as a sensor."
        return Coordinates(matrix.T, notices=(notice,))
    raise InputError(
        f"{path} holds {describe_shape(matrix.shape)} numbers. Positions are N × 3, 3 × N or "
        "N × 2, or columns named x, y and z."
    )


def from_table(table: Table) -> Coordinates:
    """Find the coordinates by name, or else by the table's shape."""
    first = table.column(0)
    if (
        len(first) in (2, 3)
        and all(map(axis_of, first))
        and not any(map(axis_of, table.header or []))
    ):
        rows = [list(row) for row in zip(*table.rows, strict=True)][1:]
        places = [f"column {number}" for number in range(2, len(rows) + 2)]
        table = replace(table, header=first, rows=rows, places=places)
    if table.header and not all(map(_UNNAMED.fullmatch, table.header)):
        found = _from_named_columns(table, table.header)
    else:
        found = _from_bare_columns(table)
    return replace(found, notices=table.notices + found.notices, prose=table.prose, table=table)


def _from_named_columns(table: Table, header: list[str]) -> Coordinates:
    ranked: list[list[tuple[int, int]]] = [[], [], []]
    for index, label in enumerate(header):
        if meaning := axis_of(label):
            ranked[meaning[0]].append((meaning[1], index))
    if not (ranked[0] and ranked[1]):
        raise InputError(
            f"{table.path} has the columns {', '.join(map(quoted, header[:12]))}. "
            "Give Cartesian coordinates, named x, y and z."
        )
    columns = []
    for best, *others in map(sorted, filter(None, ranked)):
        if others and others[0][0] == best[0]:
            raise InputError(
                f"{table.path}: {table.name(best[1])} and {table.name(others[0][1])} name the "
                "same coordinate. Rename one."
            )
        columns.append(best[1])
    notices: tuple[str, ...] = ()
    if len(columns) == 2:
        notices = ("There is no z column, so z is 0.",)
        for index, label in enumerate(header):
            if _MAYBE_VERTICAL.intersection(words(label)[:1]):
                raise InputError(
                    f"{table.path} has no z column, but {table.name(index)} may be one. "
                    "Name it z, with up positive, or remove it."
                )
    units = [_column_unit(table.path, header[index]) for index in columns]
    for index, label in enumerate(header):
        if words(label) in (["unit"], ["units"]):
            said = {stated_unit(table.path, cell) for cell in table.column(index)}
            if len(said.union(filter(None, units))) > 1:
                raise InputError(f"{table.path} states more than one unit. Use one for all rows.")
            units = [said.pop()] * len(columns)
    return Coordinates(_real_numbers(table, columns), units, notices + disorder(table, header))


def disorder(table: Table, header: list[str]) -> tuple[str, ...]:
    """Warn of a column that numbers the sensors in another order than the rows."""
    for index, label in enumerate(header):
        cells = [re.fullmatch(r"[^\d.+-]*(\d{1,9})", cell) for cell in table.column(index)]
        numbers = [int(cell[1]) for cell in cells if cell]
        numbered = len(set(numbers)) == len(cells) and NUMBERING.issuperset(words(label))
        if numbered and numbers != sorted(numbers):
            return (
                Notice(
                    "channel-order",
                    f"The sensors are taken in the order of the rows, though {table.name(index)} "
                    "numbers them otherwise. If the channels follow those numbers, sort the rows.",
                ),
            )
    return ()


def _column_unit(path: Path, label: str) -> str | None:
    bracketed = re.search(r"[(\[](.+)[)\]]", label)
    if bracketed and not unit_in(label) and not axis_of(bracketed[1]):
        return stated_unit(path, bracketed[1])
    return unit_in(label)


def _from_bare_columns(table: Table) -> Coordinates:
    columns = table.number_columns()
    notices: tuple[str, ...] = ()
    has_counter = bool(columns) and table.counts_rows(columns[0])
    if has_counter and table.header and not table.header[columns[0]]:
        columns = columns[1:]
    elif has_counter and len(columns) == 4:
        if len(table.rows) <= 3:
            raise table.error(0, "the first column may count the sensors or be one. Add a header.")
        notices = (f"Ignored {table.name(columns.pop(0))}, which counts the rows.",)
    elif has_counter and len(columns) == 3 and len(table.rows) > 3:
        notices = (
            f"Took {table.name(columns[0])} as x, though it may only count the rows. "
            "Add a header to say which.",
        )
    if not columns:
        raise table.error(0, "there are no coordinates. Give numbers for x, y and z.")
    values = _real_numbers(table, columns)
    named = any(cell and not is_number(cell) for cell in table.rows[0])
    if named and len(columns) > 3:
        raise table.error(0, "it is not clear which numbers are x, y and z. Add a header.")
    # Words between or after the numbers may stand for a coordinate, or for its unit.
    for index in range(columns[0], len(table.rows[0])):
        cell = table.rows[0][index]
        is_unit = len(words(cell)) == 1 and unit_in(cell) not in (None, "m")
        if len(columns) == 2 and columns[0] < index < columns[1] and not cell:
            raise table.error(0, f"{table.name(index)} is empty. Fill it, or add a header.")
        if index not in columns and cell and (is_unit or index < columns[-1] or len(columns) == 2):
            raise table.error(0, f"it is not clear what {quoted(cell)} is. Add a header.")
    found = from_matrix(table.path, values)
    return replace(found, notices=notices + found.notices)


def _real_numbers(table: Table, columns: list[int]) -> RealArray:
    values = table.numbers(columns)
    wrong = ~np.isfinite(values) | (values.imag != 0)
    if wrong.any():
        row, index = np.argwhere(wrong)[0]
        cell = table.rows[row][columns[index]]
        raise table.error(row, f"{quoted(cell)} is no coordinate. Give a finite real number.")
    return values.real
