"""MATLAB files up to -v7. Version 7.3 is HDF5."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridless_aoa._files.stored import Stored, check_size, in_memory

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_FLAGS_TAG = (6, 8)  # two unsigned 32-bit integers
_COMPLEX_FLAG = 0x800
_PIECE_BYTES = 2**20
_REMEDY = "Save less, or save with -v7.3, which can be read in frames."


def open_matlab(path: Path, stack: ExitStack) -> list[Stored]:
    """Return every numeric array, those inside structs and cells included."""
    import scipy.io

    file = stack.enter_context(path.open("rb"))
    _Survey(path, file).check()
    file.seek(0)
    with warnings.catch_warnings():
        # SciPy only warns of a variable that is unreadable or that hides another.
        warnings.filterwarnings("error", "Unreadable variable|Duplicate variable name .(?!None)")
        warnings.filterwarnings("ignore", "Duplicate variable name .None")
        variables = scipy.io.loadmat(file)
    return [
        array
        for name, value in variables.items()
        if not name.startswith("__") and name != "None"  # SciPy's name for opaque objects
        for array in _flatten(name, value)
    ]


def _flatten(name: str, value: Any) -> Iterator[Stored]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield in_memory(name, value)
    elif value.dtype.names:
        for number, record in enumerate(value.ravel(order="F"), 1):
            prefix = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _flatten(f"{prefix}.{field}", record[field])
    elif value.dtype.hasobject:
        for number, item in enumerate(value.ravel(order="F"), 1):
            yield from _flatten(f"{name}{{{number}}}", item)


class _Survey:
    """A walk over the file's tags, which SciPy trusts.

    It allocates whatever they declare, and broken ones can crash the interpreter.
    """

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path, self.file = path, file
        self.order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        self.values = 0
        self.pieces: Iterator[bytes] = iter(())
        self.piece = memoryview(b"")

    def check(self) -> None:
        start, end = _HEADER_BYTES, self.path.stat().st_size
        while start < end:
            self.file.seek(start)
            kind, size = struct.unpack(f"{self.order}II", self.file.read(8).ljust(8, b"\xff"))
            start += 8 + size
            if start > end:
                raise EOFError("it ends in the middle of a variable")
            self.pieces, self.piece = self._pieces(size, kind == _COMPRESSED), memoryview(b"")
            if kind == _COMPRESSED:
                kind, size = self._integers(self._take(8))
            if kind != _MATRIX:
                raise ValueError("it holds something other than variables")
            self._matrix(size)

    def _pieces(self, size: int, compressed: bool) -> Iterator[bytes]:
        inflater = zlib.decompressobj()
        for offset in range(0, size, _PIECE_BYTES):
            data = self.file.read(min(_PIECE_BYTES, size - offset))
            if not compressed:
                yield data
                continue
            while piece := inflater.decompress(data, _PIECE_BYTES):
                yield piece
                data = inflater.unconsumed_tail

    def _take(self, size: int, keep: bool = True) -> bytes:
        kept = b""
        while size:
            self.piece = self.piece or memoryview(next(self.pieces, b""))
            if not self.piece:
                raise EOFError("it ends in the middle of a variable")
            part, self.piece = self.piece[:size], self.piece[size:]
            kept += part if keep else b""
            size -= len(part)
        return kept

    def _integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def _matrix(self, size: int) -> None:
        """Walk one array: its flags, its dimensions, then data or further arrays."""
        parts = children = array_class = flags = count = 0
        left = size
        while left > 0:
            tag = self._take(8)
            kind, length = self._integers(tag)
            if parts == 0 and (kind, length) != _FLAGS_TAG:
                raise ValueError("a variable has a broken header")
            if kind == _MATRIX and array_class in (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE):
                self._matrix(length)
                children += 1
                left -= 8 + length
                continue
            if kind & 0xFFFF not in _PLAIN_TYPES:
                raise ValueError("a variable has an unknown data type")
            if kind >> 16:  # up to four bytes are packed into the tag
                data, length = tag[4:], 0
            else:
                length += -length % 8
                data = self._take(length, keep=parts < 2 and length <= _PIECE_BYTES)
                data = data[: self._integers(tag)[1]]
            if parts == 0:
                flags = self._integers(data)[0]
                array_class = flags & 0xFF
            elif parts == 1 and array_class != _OPAQUE:
                if len(data) < 4:
                    raise ValueError("a variable has no dimensions")
                count = size // 8 if array_class == _SPARSE else math.prod(self._integers(data))
                self.values += count
                check_size(self.path, self.values, _REMEDY)
            parts += 1
            left -= 8 + length
        if array_class in (_CELL, _STRUCT, _OBJECT):
            whole = children >= count or (array_class != _CELL and not children and count <= size)
        elif array_class in (_FUNCTION, _OPAQUE) or not size:
            whole = True
        else:
            least_parts = (6 if array_class == _SPARSE else 4) + bool(flags & _COMPLEX_FLAG)
            whole = parts >= least_parts and (count <= size or array_class == _TEXT)
        if not whole:
            raise ValueError("a variable declares more values than it holds")
