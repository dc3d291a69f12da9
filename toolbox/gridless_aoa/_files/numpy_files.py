"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import math
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.stored import (
    Reader,
    Stored,
    Values,
    check_size,
    describe_shape,
    holds_complex,
    holds_numbers,
    matrix_shape,
    read_exactly,
    slicing,
)
from gridless_aoa._types import Shape


@dataclass(frozen=True)
class _Header:
    shape: Shape
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int


def open_npy(path: Path, stack: ExitStack) -> list[Stored]:
    """Return the file's array, which streams along either axis."""
    file = stack.enter_context(path.open("rb"))
    header = _read_header(file, path.stat().st_size)
    if not holds_numbers(header.dtype):
        content = "pickled objects, which are never loaded"
        if not header.dtype.hasobject:
            content = f"values of type {header.dtype}, not plain numbers"
        raise InputError(f"{path} holds {content}. Save a numeric array with numpy.save.")
    return [Stored("", header.shape, holds_complex(header.dtype), _streaming(file, header))]


def open_npz(path: Path, stack: ExitStack) -> list[Stored]:
    """Return the archive's numeric arrays, each of which loads whole."""
    archive = stack.enter_context(zipfile.ZipFile(path))
    arrays = []
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            continue
        with archive.open(member) as file:
            header = _read_header(file, member.file_size)
        if holds_numbers(header.dtype):
            name = member.filename.removesuffix(".npy").replace("/", ".")
            read = _loading(path, archive, member, header)
            arrays.append(Stored(name, header.shape, holds_complex(header.dtype), read))
    return arrays


def _read_header(file: IO[bytes], file_size: int) -> _Header:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
    else:  # version 3 differs from 2 only in allowing field names outside Latin-1
        shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    needed, present = math.prod(shape) * dtype.itemsize, file_size - file.tell()
    if min(shape, default=0) < 0 or (needed != present and not dtype.hasobject):
        raise ValueError(
            f"its header declares {describe_shape(shape)} values in {needed:,} bytes, "
            f"but {present:,} bytes follow"
        )
    return _Header(shape, fortran_order, dtype, file.tell())


def _streaming(file: IO[bytes], header: _Header) -> Reader:
    def run(first: int, count: int) -> Values:
        offset = header.offset + first * header.dtype.itemsize
        return read_exactly(file, offset, count, header.dtype)

    def read(axis: int, start: int, stop: int) -> Values:
        slow_axis = int(header.fortran_order)
        shape = matrix_shape(header.shape)
        lines, width = shape[slow_axis], shape[1 - slow_axis]
        if axis == slow_axis:
            block = run(start * width, (stop - start) * width).reshape(-1, width)
        else:
            block = np.stack([run(line * width + start, stop - start) for line in range(lines)])
        return block.T if header.fortran_order else block

    return read


def _loading(
    path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo, header: _Header
) -> Reader:
    @cache
    def load() -> Values:
        check_size(path, math.prod(header.shape), "Save it as .npy, which can be read in frames.")
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return slicing(load)
