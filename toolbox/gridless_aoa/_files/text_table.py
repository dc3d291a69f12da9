"""Finding the title, the header and the rows of a CSV or text file."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.cells import is_number, is_number_like, parse_number
from gridless_aoa._files.splitting import (
    SPACES,
    Line,
    rough_cells,
    split_cells,
    split_lines,
    spread,
)
from gridless_aoa._files.table import Table, quoted

_UNIT_CELL = re.compile(r"[(\[]?(?:[mck]?m|s|ms|V|mV|Pa|-)?[)\]]?")
_SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)
_SURELY_NUMBERED = 4
"""A first row 0, 1, 2, 3 above fractions numbers the columns. A shorter one may be a position."""


def parse_table(path: Path, text: str, is_label: Callable[[str], bool]) -> Table:
    """Read a table. `is_label` recognises the column names that mean something to the caller."""
    lines, delimiter = split_lines(text)
    layout = _Layout.of(path, lines, delimiter, is_label)
    start = next(index for index, line in enumerate(lines) if layout.is_row(line))
    above, body = lines[:start], [line for line in lines[start:] if not line.is_comment]
    header, titles, earlier_rows = layout.take_header(above)
    body = earlier_rows + body
    notices = []
    if not header and layout.numbers_columns(body):
        notices.append(f"Line {body[0].number} was taken as the numbers of the columns.")
        header = layout.cells(body.pop(0))
    if spanning := [str(line.number) for line in body if "\n" in line.text]:
        notices.append(
            f"A quoted cell runs over several lines from line {', '.join(spanning[:10])}."
        )
    for line in titles:
        if not line.is_comment and re.search(r"\d", line.text):
            notices.append(f"Line {line.number}, {quoted(line.text)}, was skipped as a title.")
    comments = [line for line in lines if line.is_comment]
    if hidden := [str(line.number) for line in comments if layout.looks_like_row(line)]:
        notices.append(f"Rows marked as comments were skipped, on line {', '.join(hidden[:10])}.")
    rows = [layout.row(line, header) for line in body]
    width = len(header) if header else max(map(len, rows))
    table = Table(
        path,
        header or None,
        [row + [""] * (width - len(row)) for row in rows],
        [f"line {line.number}" for line in body],
        delimiter=delimiter,
        prose="\n".join(line.text for line in [*titles, *comments]),
        notices=tuple(notices),
    )
    _check_splitting(table, delimiter)
    return table


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


@dataclass(frozen=True)
class _Layout:
    """What most rows look like, against which every line is judged."""

    path: Path
    delimiter: str
    is_label: Callable[[str], bool]
    width: int
    numeric: tuple[int, ...]
    widest: int
    """With the empty cells at the end of a row."""

    @classmethod
    def of(
        cls, path: Path, lines: list[Line], delimiter: str, is_label: Callable[[str], bool]
    ) -> "_Layout":
        texts = [line.text for line in lines if not line.is_comment]
        whole = [rough_cells(text, delimiter) for text in [*spread(texts), *texts[-1:]]]
        sample = [_trimmed(cells) for cells in whole]
        patterns = Counter(
            (len(cells), tuple(index for index, cell in enumerate(cells) if is_number(cell)))
            for cells in sample
            if any(map(is_number, cells))
        )
        if not patterns:
            last = next((line for line in reversed(lines) if not line.is_comment), None)
            seen = f" Line {last.number} is {quoted(last.text)}." if last else ""
            raise InputError(
                f"{path} has no rows of numbers.{seen} "
                "Separate plain numbers by commas, semicolons, tabs or spaces."
            )
        width, numeric = max(patterns, key=lambda pattern: (patterns[pattern], len(pattern[1])))
        return cls(path, delimiter, is_label, width, numeric, len(whole[-1]))

    def cells(self, line: Line) -> list[str]:
        return _trimmed(rough_cells(line.text, self.delimiter))

    def looks_like_row(self, line: Line) -> bool:
        cells = self.cells(line)
        return len(cells) > self.numeric[-1] and all(is_number(cells[i]) for i in self.numeric)

    def is_row(self, line: Line) -> bool:
        cells = self.cells(line)
        if line.is_comment or (self.delimiter == SPACES and len(cells) != self.width):
            return False
        return self.looks_like_row(line) or cells == ["", *map(str, range(max(1, self.width - 1)))]

    def is_header(self, line: Line) -> bool:
        cells = self._labels(line)
        if any(map(is_number_like, cells)) or not any(re.search(r"\w", cell) for cell in cells):
            return False
        known = sum(map(self.is_label, cells))
        if len(cells) != self.width and not (len(cells) == self.widest and known >= 2):
            return known >= 2 and not line.is_comment and 2 * known >= len(cells)
        may_be_prose = line.is_comment or self.delimiter == SPACES
        return known >= min(2, self.width) or not may_be_prose

    def numbers_columns(self, body: list[Line]) -> bool:
        """Tell whether the first row is 0, 1, 2, …, the header that pandas writes by default."""
        first = self.cells(body[0])
        numbers = first[1:] if first[:1] == [""] else first
        if (
            len(body) < 2
            or not numbers
            or numbers != [str(number) for number in range(len(numbers))]
        ):
            return False
        below = [cell for line in spread(body[1:]) for cell in self.cells(line)]
        if first[0] == "":
            return any(self.cells(body[1])[:1])
        if any(re.fullmatch(r"[+-]?\d+", cell) for cell in below):
            return False
        is_complex = all(isinstance(parse_number(cell), complex) for cell in below)
        if len(first) >= _SURELY_NUMBERED or (is_complex and len(first) > 1):
            return True
        if len(first) == 1:
            return False
        raise self._error(
            body[0],
            f"{quoted(body[0].text)} may number the columns or be a row of values. "
            "Remove it, or write its values with decimal points.",
        )

    def take_header(self, above: list[Line]) -> tuple[list[str], list[Line], list[Line]]:
        """Sort the lines above the first sound row into a header, titles and further rows."""
        candidates = [line for line in above if self.is_header(line)]
        chosen = max(
            candidates,
            key=lambda line: (
                not line.is_comment and any(map(self.is_label, self._labels(line))),
                sum(map(self.is_label, self._labels(line))),
                line.number,
            ),
            default=None,
        )
        header = self._labels(chosen) if chosen else []
        titles, rows = [], []
        for line in above:
            cells = self.cells(line)
            is_below = chosen is not None and line.number > chosen.number
            if line is chosen:
                continue
            if is_below and len(cells) == len(header) and all(map(_UNIT_CELL.fullmatch, cells)):
                units = [cell.strip("()[]-") for cell in cells]
                header = [
                    f"{name} ({unit})" if unit else name
                    for name, unit in zip(header, units, strict=True)
                ]
            elif (
                line.is_comment
                or not re.search(r"[\w?]", line.text)  # a rule of dashes
                or (not is_below if chosen else self._is_prose(line))
            ):
                titles.append(line)
            else:
                rows.append(line)
        return header, titles, rows

    def row(self, line: Line, header: list[str]) -> list[str]:
        try:
            cells = split_cells(line.text, self.delimiter)
        except csv.Error as error:
            remedy = "Close the quotes."
            raise self._error(line, f"a quoted cell does not end. {remedy}") from error
        if _SUMMARY.fullmatch(next(filter(None, cells), "")):
            raise self._error(line, f"{quoted(line.text)} looks like a summary row. Remove it.")
        filled, expected = _trimmed(cells), len(header) or self.width
        # Only words may be left off the end of a row: a missing number would shift the others.
        if len(filled) > expected or len(cells) <= self.numeric[-1]:
            others = "the header has" if header and len(filled) > expected else "other rows have"
            count = expected if len(filled) > expected else self.width
            raise self._error(
                line,
                f"{quoted(line.text)} has {len(filled)} cell(s), but {others} {count}. "
                "Correct it, or start it with # if it is a comment.",
            )
        return filled

    def _labels(self, line: Line) -> list[str]:
        labels = self.cells(line)
        if line.is_comment and len(labels) == 1:
            labels = re.split(
                r"\s*[,;\t]\s*" if re.search(r"[,;\t]", labels[0]) else r" +", labels[0]
            )
        elif self.delimiter != SPACES:
            return labels
        joined: list[str] = []
        for label in labels:
            if joined and label.startswith(("(", "[")):
                joined[-1] += f" {label}"
            else:
                joined.append(label.rstrip(",;"))
        return joined

    def _is_prose(self, line: Line) -> bool:
        """Tell a title from a first row with a mistake in it."""
        cells = self.cells(line)
        if not re.search(r"[^\W\d_]{2}", line.text):
            return False
        fits = len(cells) == self.width
        numbers = sum(map(is_number_like if fits else is_number, cells))
        if numbers == 0:
            return True
        rows_have_names = self.numeric[0] > 0
        if rows_have_names or (fits and (self.delimiter != SPACES or is_number_like(cells[0]))):
            return False
        return 2 * numbers < len(cells)

    def _error(self, line: Line, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {cause}")


def _check_splitting(table: Table, delimiter: str) -> None:
    """Refuse rows in which the delimiter may have cut one number in two."""
    for number, row in enumerate(table.rows):
        for left, right in pairwise(row):
            if delimiter == SPACES and _cuts_complex(left, right):
                raise table.error(
                    number,
                    f"'{left} {right}' may be one complex number or two numbers. "
                    "Separate the cells by commas.",
                )
            if delimiter == "," and not table.header and _cuts_fraction(left, right):
                raise table.error(
                    number,
                    f"the comma in '{left},{right}' may be a decimal mark or end a cell. "
                    "Use decimal points, or separate the cells by semicolons.",
                )


def _cuts_complex(left: str, right: str) -> bool:
    is_imaginary = right.endswith(("i", "j")) and right[0] in "+-" and is_number(right[:-1])
    return is_imaginary and isinstance(parse_number(left), float)


def _cuts_fraction(left: str, right: str) -> bool:
    return right[:1] == "0" and right[1:].isdigit() and left.lstrip("+-").isdigit()
