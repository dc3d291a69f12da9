"""Splitting text into lines of cells: comments, quotes and the choice of delimiter."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from gridless_aoa._files.cells import close_up_complex, is_number

Item = TypeVar("Item")

SPACES = " "
_DELIMITERS = (",", ";", "\t", "|", SPACES)  # in order of preference
_ONE_COLUMN = "\0"  # never in text, so it divides nothing
_SAMPLED = 40  # lines enough to outvote a title and a header
_SAMPLED_CHARACTERS = 2000
_CELL_LINES = 10  # a quote that stays open for longer is a mistake
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:#+(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%+|//)")
_END_COMMENT = re.compile(r'(?<=[\d.ij),;])[ \t]+(?:#(?![\dA-Z#])|%\s|//)[^"]*$')
_SPACED_CELL = re.compile(r'"[^"]*"(?!\S)|\([^()]*\)(?!\S)|\[[^\[\]]*\](?!\S)|\S+')


@dataclass(frozen=True)
class Line:
    """A line that is not blank. A comment's mark is taken off."""

    number: int
    text: str
    is_comment: bool


def split_lines(text: str) -> tuple[list[Line], str]:
    """Return the lines and the delimiter that divides them into cells."""
    lines, declared = [], None
    for number, content in _logical_lines(text):
        if number == 1 and (match := _DECLARED.fullmatch(content.strip(" "))):
            declared = match[1]
        elif mark := _COMMENT.match(content):
            lines.append(Line(number, content[mark.end() :], True))
        elif re.search(r'[^\s,;"]', content):
            if "#" in content or "%" in content or "//" in content:
                content = _END_COMMENT.sub("", content)
            lines.append(Line(number, content, False))
    texts = spread([line.text[:_SAMPLED_CHARACTERS] for line in lines if not line.is_comment])
    return lines, declared or _likeliest_delimiter(texts)


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, keeping together a row that has a line break inside quotes."""
    lines, start = text.split("\n"), 0
    while start < len(lines):
        content, stop = lines[start], start + 1
        if content.count('"') % 2 and _OPEN_QUOTE.search(content) and not _COMMENT.match(content):
            ahead = range(stop, min(start + _CELL_LINES, len(lines)))
            stop = next((index + 1 for index in ahead if lines[index].count('"') % 2), stop)
        yield start + 1, "\n".join(lines[start:stop])
        start = stop


def split_cells(text: str, delimiter: str) -> list[str]:
    """Split one line. Raise csv.Error if its quotes do not pair up."""
    if delimiter != ";":
        text = text.rstrip(" ").removesuffix(";")  # as rows end in MATLAB
    if delimiter == SPACES:
        cells = [cell.strip('"') for cell in _SPACED_CELL.findall(close_up_complex(text))]
    elif '"' in text:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text)
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    else:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def rough_cells(text: str, delimiter: str) -> list[str]:
    """Split a line that may be prose, in which quotes need not pair up."""
    try:
        return split_cells(text, delimiter)
    except csv.Error:
        return split_cells(text.replace('"', ""), delimiter)


def spread(items: Sequence[Item]) -> Sequence[Item]:
    """Return a few items from all over the sequence."""
    return items[:: max(1, len(items) // _SAMPLED)]


def _likeliest_delimiter(texts: Sequence[str]) -> str:
    """Return the delimiter that leaves the most digits inside cells that are numbers."""

    def digits_read(delimiter: str) -> int:
        cells = (cell for text in texts for cell in rough_cells(text, delimiter))
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))

    def divides_numbers(delimiter: str) -> bool:
        """Tell whether most lines with a number are split, so that a title does not count."""
        numbered = [rough_cells(text, delimiter) for text in texts]
        numbered = [cells for cells in numbered if any(map(is_number, cells))]
        return 2 * sum(len(cells) > 1 for cells in numbered) > len(numbered)

    candidates = [delimiter for delimiter in _DELIMITERS if divides_numbers(delimiter)]
    if SPACES in candidates and len(candidates) > 1:
        # Spaces inside a name such as "mic 1" divide nothing, unless they also divide numbers.
        marked = max(candidates[:-1], key=digits_read)
        parts = (rough_cells(cell, SPACES) for text in texts for cell in rough_cells(text, marked))
        if not any(len(part) > 1 and all(map(is_number, part)) for part in parts):
            return marked
    return max([*candidates, _ONE_COLUMN], key=digits_read)
