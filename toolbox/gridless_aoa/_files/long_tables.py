"""Long tables of plain numbers, read by NumPy once their first lines have shown the layout."""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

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
        total = sum(1 for line in itertools.islice(file, skipped, None) if not line.isspace())
        file.seek(0)
        file.seek(sum(map(len, itertools.islice(file, skipped))))
        while lines := file.readlines(_RUN_BYTES):
            if table is None:
                lines[0] = lines[0].removeprefix(b"\xef\xbb\xbf")
            if (
                run := _parsed(lines, first.delimiter, expected.dtype.kind == "c", has_commas)
            ) is None:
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
    return table if count == total else None


def _parsed(
    lines: list[bytes], delimiter: str, is_complex: bool, has_commas: bool
) -> Values | None:
    lines = [line for line in lines if not line.isspace()]
    if has_commas:
        if any(b"." in line for line in lines):
            return None
        lines = [line.replace(b",", b".") for line in lines]
    if is_complex:
        lines = [line.replace(b"i", b"j") for line in lines]
    if not lines:
        return np.empty((0, 0))
    try:
        return np.loadtxt(
            lines,
            complex if is_complex else float,
            comments=None,
            delimiter=delimiter if delimiter in ",;\t|" else None,
            ndmin=2,
            encoding="ascii",
        )
    except ValueError:
        return None
