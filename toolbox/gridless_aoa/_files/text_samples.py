"""Samples in a CSV or text file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.decoding import read_text
from gridless_aoa._files.labels import PARTS, words
from gridless_aoa._files.stored import Stored, Values, in_memory, is_hermitian
from gridless_aoa._files.table import Table
from gridless_aoa._files.text_table import parse_table

_POLAR = frozenset({"phase", "angle", "arg"})
_SENSOR = frozenset(
    {"ch", "chan", "channel", "mic", "microphone", "ant", "antenna", "sensor", "rx", "element"}
)
_TIME = frozenset({"t", "time", "timestamp", "date", "datetime", "snapshot", "frame", "packet"})
_COUNTER = frozenset({"index", "idx", "id", "n", "no", "nr", "number", "name", "label", "unnamed"})
_KNOWN = _SENSOR.union(_POLAR, _TIME, _COUNTER, *(names for pair in PARTS for names in pair))


def read_text_samples(path: Path) -> Stored:
    """Read a matrix of real or complex numbers, or of labelled real and imaginary parts."""
    text = read_text(path)
    if path.suffix.lower() in (".json", ".xml"):
        raise InputError(f"Samples are not read from JSON or XML. Is {path} a file of positions?")
    table = parse_table(path, text, lambda label: not _KNOWN.isdisjoint(words(label)))
    labels = [words(label) for label in table.header or [""] * len(table.rows[0])]
    columns = [index for index in table.number_columns() if not _describes_rows(table, index)]
    if not columns:
        raise InputError(f"{path} has no column of samples. Check that it is the data file.")
    notices = list(table.notices)
    if pairs := _paired_parts(table, labels, columns):
        columns = [index for pair in pairs for index in pair]
        values = _joined(table, columns)
    else:
        if polar := [index for index in columns if _POLAR.intersection(labels[index])]:
            raise InputError(
                f"{path}: {table.name(polar[0])} suggests magnitudes and phases. "
                "Save complex numbers, or columns named re and im."
            )
        values = table.numbers(columns)
        if len(columns) == 2 and not table.header and not np.iscomplexobj(values):
            notices.append(
                "The two columns were read as real numbers. If they are real and imaginary "
                "parts, put a header re,im above them."
            )
    kept = set(columns)
    unused = [
        index
        for index in range(len(labels))
        if index not in kept and (labels[index] or any(table.column(index)))
    ]
    if unused:
        notices.append(f"Ignored {', '.join(map(table.name, unused))}.")
    names_sensors = values.shape[1] > 1 and all(
        _SENSOR.intersection(labels[index]) for index in columns
    )
    order = _numbered_order([labels[index] for index in columns[:: 2 if pairs else 1]])
    # A covariance's rows are named as its columns are, and transposing would conjugate it.
    is_covariance = is_hermitian(values)
    if order != sorted(order):
        values = values[np.ix_(order, order)] if is_covariance else values[:, order]
        notices.append("The columns were put in the order of the numbers in their names.")
    axis = 1 if names_sensors and not is_covariance else None
    return replace(in_memory("", values), channel_axis=axis, notices=tuple(notices))


def _numbered_order(labels: list[list[str]]) -> list[int]:
    """Sort columns whose names differ only by a number, as ch1, ch10 and ch2 do."""
    stems = {tuple(word for word in label if not word.isdecimal()) for label in labels}
    # Comparing length first sorts digits as numbers.
    numbers = [[word.lstrip("0") for word in label if word.isdecimal()] for label in labels]
    if len(stems) > 1 or any(len(found) != 1 for found in numbers):
        return []
    return sorted(range(len(labels)), key=lambda index: (len(numbers[index][0]), numbers[index]))


def _describes_rows(table: Table, index: int) -> bool:
    """Tell whether a column holds each row's time, number or name."""
    if not table.header:
        return False
    label = words(table.header[index])
    if not label or label[0] == "unnamed":
        return index == 0 and (table.counts_rows(0) or all(table.header[1:]))
    is_numbered = any(word.isdigit() for word in label)
    is_part = any(names.intersection(label) for pair in PARTS for names in pair)
    if is_numbered or is_part:
        return False
    if label[0] in _TIME or label[0] in _COUNTER:
        return True
    counts = label[0] in _SENSOR or label[0] == "sample"
    return (
        counts
        and all(cell.isdigit() for cell in table.column(index))
        and (len(label) == 1 or label[1] in _COUNTER)
    )


def _paired_parts(
    table: Table, labels: list[list[str]], columns: list[int]
) -> list[tuple[int, int]]:
    """Return (real, imaginary) columns whose names are otherwise the same."""
    for real_names, imaginary_names in PARTS:
        found: tuple[dict[tuple[str, ...], list[int]], ...] = ({}, {})
        for index in columns:
            for side, names in zip(found, (real_names, imaginary_names), strict=True):
                if names.intersection(labels[index]):
                    rest = tuple(word for word in labels[index] if word not in names)
                    side.setdefault(rest, []).append(index)
        reals, imaginaries = found
        if not imaginaries and (not reals or len(columns) == 1 or "i" in real_names):
            continue
        for key in reals | imaginaries:
            if len(reals.get(key, [])) != len(imaginaries.get(key, [])):
                lone = (reals.get(key, []) + imaginaries.get(key, []))[-1]
                raise InputError(
                    f"{table.path}: {table.name(lone)} has no partner. "
                    "Name real and imaginary parts alike, as in re0 and im0."
                )
        return sorted(
            pair for key in reals for pair in zip(reals[key], imaginaries[key], strict=True)
        )
    return []


def _joined(table: Table, columns: list[int]) -> Values:
    parts = table.numbers(columns)
    if np.iscomplexobj(parts):
        row = int(np.argmax(parts.imag.any(axis=1)))
        raise table.error(row, "a real or imaginary part is itself complex. Correct the header.")
    return np.ascontiguousarray(parts).view(complex)
