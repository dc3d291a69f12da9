"""Positions in JSON and in acoular's XML."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.parsers import expat

from gridless_aoa._errors import InputError
from gridless_aoa._files.coordinate_names import axis_of, is_coordinate_label
from gridless_aoa._files.coordinates import Coordinates, from_table
from gridless_aoa._files.labels import names_positions, words
from gridless_aoa._files.paths import reading
from gridless_aoa._files.stored import check_sensors, too_many_sensors
from gridless_aoa._files.table import Table, quoted
from gridless_aoa._files.units import stated_unit, unit_in
from gridless_aoa._limits import MAX_SENSORS

_FIRST_ITEM = re.compile(r'\s*\[\s*(?:\[|\{\s*("\w+"))')
_MAX_KEYS = 64  # keys past this many, unless they are coordinates, only widen the table


def read_xml(path: Path, text: str, names: Sequence[str]) -> Coordinates:
    """Read the x, y and z attributes of every <pos> element."""
    check_sensors(path, text.count("<pos "))
    parser = expat.ParserCreate()
    records: list[dict[str, Any]] = []
    places: list[str] = []
    units: list[str | None] = []
    leading_lines = text[: len(text) - len(text.lstrip())].count("\n")

    def start(tag: str, attributes: dict[str, str]) -> None:
        units.append(_unit_field(path, attributes))
        if tag.rpartition(":")[2].lower() == "pos":
            records.append(attributes)
            places.append(f"line {parser.CurrentLineNumber + leading_lines}")

    def refuse_entity(*declaration: object) -> None:
        raise InputError(f"{path} declares XML entities, which are not expanded. Remove them.")

    parser.StartElementHandler = start
    parser.EntityDeclHandler = refuse_entity
    with reading(path, "XML"):
        parser.Parse(text.lstrip(), True)
    if not any(records):
        raise InputError(f'{path} has no <pos x="…" y="…" z="…"/> elements, as acoular writes.')
    return _with_units(path, from_table(_from_records(path, records, places), names), units)


def read_json(path: Path, text: str, variable: str | None, names: Sequence[str]) -> Coordinates:
    """Read rows, records or columns, at the top of the document or under any key."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path} has the key {quoted(key)} twice in one object. Keep one.")
        return fields

    # What opens each item of a list at the top counts them, long before the parser would.
    if first := _FIRST_ITEM.match(text):
        check_sensors(path, text.count(first[1]) if first[1] else text.count("[") - 1)
    with reading(path, "JSON"):
        document = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique
        )
        found = list(_tables(path, "", document, []))
    lists = ", ".join(quoted(name) for name, _, _ in found[:12] if name)
    if variable is not None:
        exact = [item for item in found if item[0] == variable]
        found = exact or [item for item in found if item[0].endswith(f".{variable}")]
        if not found:
            raise InputError(f"{path} has no list {variable!r}. It has {lists or 'no named list'}.")
    notices: tuple[str, ...] = ()
    if len(found) > 1:
        found = [item for item in found if names_positions(item[0].rpartition(".")[2])]
        if len(found) != 1:
            raise InputError(
                f"{path} has the lists {lists}. Name one as the variable (--array FILE:VARIABLE)."
            )
        notices = (f"Took the positions from {quoted(found[0][0])}.",)
    if not found:
        raise InputError(f"{path} has no positions. Give a list of [x, y, z], one per sensor.")
    _, table, units = found[0]
    if isinstance(table, int):
        raise too_many_sensors(path, table)
    return _with_units(path, from_table(replace(table, notices=notices), names), units)


def _tables(
    path: Path, name: str, value: Any, units: list[str | None]
) -> Iterator[tuple[str, Table | int, list[str | None]]]:
    """Yield every table, or the length of one too long to build, and the units stated around it."""
    if isinstance(value, dict):
        units = [*units, _unit_field(path, value)]
        columns = {key: item for key, item in value.items() if _is_flat(item)}
        entries = {key: item for key, item in value.items() if not isinstance(item, str | bool)}
        filled = [item for item in entries.values() if item is not None]
        if named := _coordinate_keys(columns, alone=len(entries) == 1):
            columns |= {key: [] for key in value if axis_of(key) and key not in columns}
            count = max(1, *(len(columns[key]) for key in named))
            if count > MAX_SENSORS:
                yield name, count, units
                return
            records = [
                {key: item[row] if row < len(item) else "" for key, item in columns.items()}
                for row in range(count)
            ]
            yield name, _from_records(path, records, _entries(count)), units
        elif len(filled) > MAX_SENSORS:
            yield name, len(filled), units
        elif len(filled) > 1 and all(map(_is_point, filled)):
            places = [f"entry {quoted(key)}" for key in entries]
            yield name, *_from_items(path, list(entries.values()), places, units)
        else:
            for key, item in entries.items():
                inner = [*units, unit_in(key) if names_positions(key) else None]
                yield from _tables(path, f"{name}.{key}" if name else key, item, inner)
    elif isinstance(value, list) and value and not _is_flat(value):
        if len(value) > MAX_SENSORS:
            yield name, len(value), units
        else:
            yield name, *_from_items(path, value, _entries(len(value)), units)


def _from_items(
    path: Path, items: list[Any], places: list[str], units: list[str | None]
) -> tuple[Table, list[str | None]]:
    if all(isinstance(item, dict) for item in items):
        inner = {unit_in(key) for item in items for key in item if names_positions(key)}
        records = [_flattened(item) for item in items]
        return _from_records(path, records, places), [*units, *inner]
    rows = [[*map(_cell, item)] if isinstance(item, list) else [_cell(item)] for item in items]
    width = max(1, *map(len, rows))
    return Table(path, None, [row + [""] * (width - len(row)) for row in rows], places), units


def _from_records(path: Path, records: list[dict[str, Any]], places: list[str]) -> Table:
    """Make a column of each key that matters, taking "X" and "x" to be the same."""
    columns: dict[tuple[str, ...], str] = {}
    cells = []
    for record, place in zip(records, places, strict=True):
        row: dict[tuple[str, ...], str] = {}
        for key, value in record.items():
            name = tuple(words(key))
            if name in row and axis_of(key):
                raise InputError(f"{path}, {place}: {quoted(key)} is given twice. Keep one.")
            if len(columns) < _MAX_KEYS or axis_of(key):
                columns.setdefault(name, key)
            row[name] = _cell(value)
        cells.append(row)
    rows = [[row.get(name, "") for name in columns] or [""] for row in cells]
    return Table(path, list(columns.values()), rows, places)


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Lift {"position": [1, 2, 3]} and {"position": {"x": 1, …}} to x, y and z."""
    inner = [item for key, item in record.items() if names_positions(key) and _is_point(item)]
    if len(inner) != 1:
        return record
    return record | (
        inner[0] if isinstance(inner[0], dict) else dict(zip("xyz", inner[0], strict=False))
    )


def _with_units(path: Path, found: Coordinates, units: list[str | None]) -> Coordinates:
    stated = set(filter(None, units))
    if not stated:
        return found
    if len(stated.union(filter(None, found.units))) > 1:
        raise InputError(f"{path} states more than one unit. Use one throughout.")
    return replace(found, units=[stated.pop()] * found.values.shape[1])


def _unit_field(path: Path, fields: dict[str, Any]) -> str | None:
    for key, value in fields.items():
        if words(key) in (["unit"], ["units"]) and isinstance(value, str):
            return stated_unit(path, value)
    return None


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def _is_point(value: Any) -> bool:
    if isinstance(value, dict):
        return bool(_coordinate_keys([key for key in value if isinstance(value[key], str)]))
    return _is_flat(value) and len(value) in (2, 3)


def _coordinate_keys(keys: Iterable[str], *, alone: bool = False) -> list[str]:
    """Return the keys that name coordinates, if there are two, or one with nothing beside it."""
    named = [key for key in keys if is_coordinate_label(key)]
    return named if len(named) > 1 or (alone and all(map(axis_of, named))) else []


def _entries(count: int) -> list[str]:
    return [f"entry {number}" for number in range(1, count + 1)]


def _cell(value: Any) -> str:
    """Numbers arrive as text. Anything else is spelled so that it cannot pass for one."""
    if isinstance(value, list | dict):
        return "[…]" if isinstance(value, list) else "{…}"
    return value.strip() if isinstance(value, str) else json.dumps(value)
