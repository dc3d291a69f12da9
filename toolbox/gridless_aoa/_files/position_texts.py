"""Finding the positions among a file's tables, and refusing a huge one before it is parsed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.coordinate_names import axis_of, is_coordinate_label
from gridless_aoa._files.coordinates import Coordinates, from_table
from gridless_aoa._files.documents import read_json, read_xml
from gridless_aoa._files.formats import Contents
from gridless_aoa._files.labels import names_positions
from gridless_aoa._files.reader import Text
from gridless_aoa._files.stored import check_sensors
from gridless_aoa._files.text_table import parse_table
from gridless_aoa._files.units import unit_in

MAX_POSITIONS_BYTES = 2**24
"""Over 160 for each sensor of the largest array."""

_LONG_TEXT, _FIRST_LINES, _WIDE_LINE = 2**18, 200, 2**12
_ROW = re.compile(r"^(?![ \t]*(?:[#%]|//))[^\n\d]*\d", re.MULTILINE)


def from_texts(contents: Contents, variable: str | None, names: Sequence[str]) -> Coordinates:
    path = contents.path

    def read(table: Text) -> Coordinates:
        text = contents.text(table, MAX_POSITIONS_BYTES)
        if table.content is None:
            return _from_file(path, text, variable, names)
        found = _from_table(path, text, names)
        unit = unit_in(table.name) if names_positions(table.name) else None
        return (
            found
            if any(found.units) or not unit
            else replace(found, units=[unit] * found.values.shape[1])
        )

    found, notices = contents.from_tables(variable, read, _is_named)
    return replace(found, notices=notices + found.notices)


def _is_named(name: str) -> bool:
    return names_positions(name) or any(map(axis_of, name.split(",")))


def _from_file(path: Path, text: str, variable: str | None, names: Sequence[str]) -> Coordinates:
    suffix, first = path.suffix.lower(), text.lstrip()[0]
    by_content = suffix not in (".csv", ".tsv", ".json", ".xml")
    if suffix == ".json" or (by_content and first in "[{"):
        return read_json(path, text, variable, names)
    if variable is not None:
        raise InputError(f"{path} holds one table, which has no name. Leave out the variable.")
    if suffix == ".xml" or (by_content and first == "<"):
        return read_xml(path, text, names)
    return _from_table(path, text, names)


def _from_table(path: Path, text: str, names: Sequence[str]) -> Coordinates:
    if len(text) > _LONG_TEXT:
        _check_long(path, text, names)
    return from_table(parse_table(path, text, is_coordinate_label), names)


def _check_long(path: Path, text: str, names: Sequence[str]) -> None:
    """Judge a long table by its first lines, and by the count of the others."""
    *lines, rest = text.split("\n", _FIRST_LINES)
    if wide := [line for line in lines or [rest] if len(line) > _WIDE_LINE]:
        if len(wide) > len("xyz") + 2:  # a header and a row of names may be there too
            raise InputError(
                f"{path} has {len(wide)} or more rows of hundreds of cells. Positions are N × 3, "
                "3 × N or N × 2. Check that it is the file of positions."
            )
        mark = next((mark for mark in ";\t|," if mark in wide[-1]), None)
        check_sensors(path, len(wide[-1].split(mark)) - 2)
    elif sum(bool(_ROW.match(line)) for line in lines) > _FIRST_LINES / 2:
        table = parse_table(path, "\n".join(lines), is_coordinate_label)
        check_sensors(path, len(table.rows) + len(_ROW.findall(rest)))
        if not (names or any(map(is_coordinate_label, table.header or ()))):
            try:
                from_table(table)
            except InputError as error:
                raise InputError(f"In its first {_FIRST_LINES} lines, {error}") from error
