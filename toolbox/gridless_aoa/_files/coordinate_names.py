"""Which coordinate a column's name stands for, and the names that a user gives instead."""

import re
from collections.abc import Sequence
from dataclasses import replace

from gridless_aoa._errors import InputError
from gridless_aoa._files import angular
from gridless_aoa._files.gain_columns import mentions_gains
from gridless_aoa._files.labels import words
from gridless_aoa._files.table import Table
from gridless_aoa._files.units import unit_in

_AXIS = re.compile(r"(?:pos|position|coord|mic)?([xyz])(?:pos|position|coord|coordinate)?")
COMPASS = {"east": 0, "easting": 0, "north": 1, "northing": 1, "up": 2, "height": 2}
_PLAIN = frozenset({"pos", "position", "coord", "coordinate", "axis", "mic", "sensor", "in"})
_NOT_POSITION = frozenset(
    {"err", "error", "std", "sigma", "sd", "normal", "dir", "direction", "rot", "index", "gain"}
)
NUMBERING = frozenset(
    {"index", "idx", "id", "no", "nr", "number", "ch", "chan", "channel", "mic", "microphone"}
    | {"ant", "antenna", "sensor", "element"}
)


def is_coordinate_label(label: str) -> bool:
    return axis_of(label) is not None or angular.meaning_of(label) is not None


def axis_of(label: str) -> tuple[int, int] | None:
    """Return the axis that a name means, and a rank that is lower the plainer the name is."""
    parts = words(label)
    letters = [match[1] for word in parts if (match := _AXIS.fullmatch(word))]
    compass = [COMPASS[word] for word in parts if word in COMPASS]
    if len(letters or compass) != 1 or _NOT_POSITION.intersection(parts):
        return None
    extras = sum(word not in _PLAIN and not unit_in(word) for word in parts) > 1
    return ("xyz".index(letters[0]), int(extras)) if letters else (compass[0], 2 + extras)


def is_no_coordinate(label: str) -> bool:
    said = words(label)
    is_normal = re.fullmatch(r"n[xyz]", "".join(said)) or _NOT_POSITION.intersection(said)
    return bool(
        NUMBERING.union({"name", "label"}).issuperset(said) or is_normal or mentions_gains(label)
    )


def with_names(table: Table, names: Sequence[str]) -> Table:
    """Give the first columns of numbers these names. A dash skips a column."""
    columns, notices = table.number_columns(), table.notices
    is_bare = not table.header and len(columns) == len(table.rows[0])
    if is_bare and len(table.rows) == len(names) < len(columns) and len(columns) > 3:
        notices += (
            f"Took each of the {len(columns)} columns as a sensor. If each row is one, give every "
            "column a name or a dash.",
        )
        cells = [table.column(index) for index in columns]
        table = replace(table, rows=cells, places=[f"column {index + 1}" for index in columns])
        columns = list(range(len(names)))
    old = table.header or [""] * len(table.rows[0])
    if len(columns) > len(names) and names[0] != "-":
        numbering = NUMBERING.issuperset(words(old[columns[0]])) and old[columns[0]]
        columns = columns[1:] if numbering or table.counts_rows(columns[0]) else columns
    if len(columns) < len(names):
        raise InputError(
            f"{table.path} has {len(columns)} columns of numbers, but --coordinates names "
            f"{len(names)}. Give one name for each, in the file's order."
        )
    header = [label if is_no_coordinate(label) else "" for label in old]
    named = {index: name for index, name in zip(columns, names, strict=False) if name != "-"}
    for index, name in named.items():
        header[index] = name if unit_in(name) else f"{name} {unit_in(old[index]) or ''}".strip()
    if table.header or len(table.rows[0]) > len(names):
        notices += (f"Took {', '.join(f'{table.name(i)} as {n}' for i, n in named.items())}.",)
    return replace(table, header=header, notices=notices)
