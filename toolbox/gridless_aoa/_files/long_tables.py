"""Long tables of plain numbers, read by NumPy once their first lines have shown the layout."""

import codecs
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from gridless_aoa._files import decoding
from gridless_aoa._files.stored import Values
from gridless_aoa._files.table import Table

_LONG_BYTES = 2**17
_FIRST_BYTES, _FEWEST_LINES = 2**14, 12
_WIDE_BYTES, _FIRST_CELLS = 2**14, 64
_RUN_BYTES = 2**17
_FIRST_CELLS_OF = re.compile(rb"\s*(?:[^,;|\s]*(?:\s*[,;|]\s*|\s+)){%d}[^,;|\s]*" % _FIRST_CELLS)


def beginnings(path: Path) -> Iterator[tuple[str, bool]]:
    """Yield the first lines of a long file, and whether they are cut to their first cells."""
    if not _LONG_BYTES < path.stat().st_size <= decoding.MAX_TEXT_BYTES:
        return
    with path.open("rb") as file:
        if b"\0" in file.read(_FIRST_BYTES):
            return
        file.seek(0)
        lines: list[bytes] = []
        is_wide = False
        while (len(lines) < _FEWEST_LINES or file.tell() < _FIRST_BYTES) and (
            line := file.readline()
        ):
            is_wide |= len(line) > _WIDE_BYTES
            lines.append(line[:_WIDE_BYTES])
        if is_wide:
            cut = [found[0] + b"\n" if (found := _FIRST_CELLS_OF.match(x)) else x for x in lines]
            yield decoding.decode(path, b"".join(cut)), True
        size = file.tell()
        file.seek(0)
        if 4 * size < path.stat().st_size:
            yield decoding.decode(path, file.read(size)), False


def all_rows(
    first: Table, width: int | None, columns: slice | list[int], join: Callable[[Values], Values]
) -> Values | None:
    """Return these columns of all rows, joined. Return None if a row is not plain numbers.

    The longer axis is contiguous, so that the samples need no second copy.
    """
    expected = first.numbers(range(len(first.rows[0])))
    cells = "".join(cell for row in first.rows for cell in row)
    has_commas = "," in cells or (first.delimiter == ";" and "." not in cells)
    skipped = int(first.places[0].rpartition(" ")[2]) - 1
    table, count = None, 0
    with first.path.open("rb") as file:
        start = sum(map(len, itertools.islice(file, skipped)))
        file.seek(start)
        total = _most_rows(file)
        file.seek(start)
        while data := file.read(_RUN_BYTES) + file.readline():
            data = data.removeprefix(codecs.BOM_UTF8)
            run = _parsed(data, first.delimiter, expected.dtype.kind == "c", has_commas)
            if run is None:
                return None
            if len(run) == 0:
                continue
            width = width or run.shape[1]
            if run.shape[1] != width or count + len(run) > total:
                return None
            picked = join(run[:, columns])
            if table is None:
                known = expected[: len(run)]
                if not np.array_equal(run[: len(known), : known.shape[1]], known, equal_nan=True):
                    return None
                shape = total, picked.shape[1]
                table = np.empty(shape, picked.dtype, "F" if shape[0] > shape[1] else "C")
            table[count : count + len(run)] = picked
            count += len(run)
    return None if table is None else table[:count]


def _most_rows(file: IO[bytes]) -> int:
    """Count the lines that are left, but for the blank ones at the end."""
    breaks = last = 0
    while data := file.read(_RUN_BYTES):
        breaks += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if not data.isspace():
            last = breaks - data.count(b"\n", len(data.rstrip()))
    return last + 1


def _parsed(data: bytes, delimiter: str, is_complex: bool, has_commas: bool) -> Values | None:
    if data.isspace():
        return np.empty((0, 0))
    if has_commas and b"." in data:
        return None
    data = data.replace(b",", b".") if has_commas else data
    data = data.replace(b"i", b"j") if is_complex else data
    try:
        return np.loadtxt(
            data.decode("ascii").strip("\r\n").split("\n"),
            complex if is_complex else float,
            comments=None,
            delimiter=delimiter if delimiter in ",;\t|" else None,
            ndmin=2,
        )
    except ValueError:
        return None
