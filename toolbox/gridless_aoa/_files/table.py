"""A table of text cells, and the strict reading of its columns as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.cells import is_number_like, parse_number
from gridless_aoa._files.stored import Values

_MAYBE_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2}[,.]\d{3}")
_HUNDREDS = re.compile(r"[+\-−]?\d{3}")
_SHOWN_CHARACTERS = 40


def quoted(text: str) -> str:
    """Quote text from a file for a message: short, and with control characters escaped."""
    text = text.strip()
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")


@dataclass(frozen=True)
class Table:
    """Rows of equal length. `places` says where in the file each row is, as in "line 3"."""

    path: Path
    header: list[str] | None
    rows: list[list[str]]
    places: list[str]
    delimiter: str = ""
    """Between cells, in a text. A semicolon settles that 1,234 is not a thousand and more."""
    prose: str = ""
    """The file's title and comments."""
    notices: tuple[str, ...] = ()

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    @property
    def labels(self) -> str:
        """The first names in the header, for a message."""
        return ", ".join(map(quoted, (self.header or [])[:12]))

    def number_columns(self) -> list[int]:
        """Return the columns in which anything looks like a number."""
        columns = range(len(self.rows[0]))
        return [index for index in columns if any(is_number_like(row[index]) for row in self.rows)]

    def name(self, index: int) -> str:
        named = self.header and self.header[index]
        return f"column {quoted(named) if named else index + 1}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.places[row]}: {cause}")

    def numbers(self, columns: Sequence[int]) -> Values:
        """Return these columns as a real or complex matrix. Every cell must be a number."""
        values = []
        for number, row in enumerate(self.rows):
            parsed = [parse_number(row[index]) for index in columns]
            if None in parsed:
                index = columns[parsed.index(None)]
                found = f"holds {quoted(row[index])}, not a number" if row[index] else "is empty"
                remedy = "Correct it, or remove the row."
                raise self.error(number, f"{self.name(index)} {found}. {remedy}")
            values.append(np.array(parsed))
        if commas := self._cells_with(",", columns):
            self._check_commas(commas, columns)
        elif self.delimiter == ";":
            self._check_points(columns)
        return np.array(values)

    def counts_rows(self, index: int) -> bool:
        """Tell whether a column is just 0, 1, 2, … or 1, 2, 3, …"""
        cells = self.column(index)
        counts = [str(number) for number in range(len(cells) + 1)]
        return cells in (counts[:-1], counts[1:])

    def _cells_with(self, mark: str, columns: Sequence[int]) -> list[tuple[int, str]]:
        rows = enumerate(self.rows)
        return [(at, row[index]) for at, row in rows for index in columns if mark in row[index]]

    def _check_points(self, columns: Sequence[int]) -> None:
        points = self._cells_with(".", columns)
        counts = (_HUNDREDS.fullmatch(row[index]) for row in self.rows for index in columns)
        if points and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in points) and any(counts):
            raise self.error(
                points[0][0],
                f"the point in {quoted(points[0][1])} may mark decimals or thousands. "
                "Use no thousands separator, or separate the cells by commas.",
            )

    def _check_commas(self, commas: list[tuple[int, str]], columns: Sequence[int]) -> None:
        row, cell = commas[0]
        if points := self._cells_with(".", columns):
            raise self.error(
                row,
                f"{quoted(cell)} has a comma, but {quoted(points[0][1])} on "
                f"{self.places[points[0][0]]} has a point. "
                "Use one decimal mark throughout, and no thousands separator.",
            )
        if self.delimiter != ";" and all(_MAYBE_THOUSANDS.fullmatch(c) for _, c in commas):
            raise self.error(
                row,
                f"the comma in {quoted(cell)} may mark decimals or thousands. "
                "Use a decimal point, and no thousands separator.",
            )
