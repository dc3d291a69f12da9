"""HDF5 files, MATLAB's version 7.3 among them."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridless_aoa._files.stored import (
    Stored,
    Values,
    holds_complex,
    holds_numbers,
    in_memory,
    matrix_shape,
)
from gridless_aoa._limits import MAX_VALUES

_MATLAB_NUMBERS = frozenset(
    ["double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))]
)
_MAX_CELLS = 10_000  # a larger cell or struct array is a table of records, and slow to list


def open_hdf5(path: Path, stack: ExitStack) -> list[Stored]:
    """Return every numeric dataset, and every attribute that is one number."""
    file = stack.enter_context(h5py.File(path, "r"))
    return list(_walk("", file, set()))


def _walk(name: str, node: Any, visited: set[Any]) -> Iterator[Stored]:
    prefix = f"{name}." if name else ""
    matlab_class = _matlab_class(node)
    if not matlab_class:
        yield from _attributes(prefix, node)
    is_group = isinstance(node, h5py.Group)
    if not is_group and (not isinstance(node, h5py.Dataset) or node.shape is None):
        return
    if is_group or h5py.check_ref_dtype(node.dtype) is h5py.Reference:
        if node.id in visited or "MATLAB_sparse" in node.attrs:
            return
        visited.add(node.id)
        for child_name, child in _members(prefix, node) if is_group else _cells(name, node):
            yield from _walk(child_name, child, visited)
    elif holds_numbers(node.dtype) and not matlab_class:
        yield _dataset(name, node, column_major=False)
    elif matlab_class in _MATLAB_NUMBERS and "MATLAB_empty" not in node.attrs:
        yield _dataset(name, node, column_major=True)


def _matlab_class(node: Any) -> str:
    value = node.attrs.get("MATLAB_class", "")
    return value.decode() if isinstance(value, bytes) else str(value)


def _members(prefix: str, group: Any) -> Iterator[tuple[str, Any]]:
    for key in group:
        is_ours = not isinstance(group.get(key, getlink=True), h5py.ExternalLink)
        if is_ours and key not in ("#refs#", "#subsystem#") and group.get(key) is not None:
            yield prefix + key, group[key]


def _cells(name: str, dataset: Any) -> Iterator[tuple[str, Any]]:
    """Follow the references that make a cell array, or one field of a struct array."""
    if dataset.size > _MAX_CELLS:
        return
    parent, _, field = name.rpartition(".")
    is_cell = _matlab_class(dataset) == "cell" or not parent
    for number, reference in enumerate(np.ravel(dataset[()]), 1):
        if reference:
            item = f"{name}{{{number}}}" if is_cell else f"{parent}({number}).{field}"
            yield item, dataset.file[reference]


def _attributes(prefix: str, node: Any) -> Iterator[Stored]:
    for key in node.attrs:
        attribute = node.attrs.get_id(key)
        if attribute.shape in ((), (1,), (1, 1)) and attribute.get_type().get_class() in (
            h5py.h5t.INTEGER,
            h5py.h5t.FLOAT,
        ):
            yield in_memory(prefix + key, np.asarray(node.attrs[key]))


def _dataset(name: str, dataset: Any, *, column_major: bool) -> Stored:
    # MATLAB writes its column-major arrays as they lie in memory, so their axes come reversed.
    step = -1 if column_major else 1
    shape = dataset.shape[::step]
    matrix_axes = [axis for axis, length in enumerate(shape) if len(shape) <= 2 or length != 1]

    def read(axis: int, start: int, stop: int) -> Values:
        index = [slice(None)] * len(shape)
        if axis < len(matrix_axes):
            index[matrix_axes[axis]] = slice(start, stop)
        block = np.asarray(dataset[tuple(index[::step])])
        block = block.T if column_major else block
        across = matrix_shape(shape)[1 - axis]
        return block.reshape((across, -1) if axis else (-1, across))

    fault = None
    notices: tuple[str, ...] = ()
    written = _written_share(dataset)
    if dataset.is_virtual or dataset.external:
        fault = "keeps its values in other files"
    elif _fields_overlap(dataset.dtype):
        fault = "has a damaged or unusual number type"
    elif math.prod(dataset.chunks or ()) > MAX_VALUES:
        fault = f"is stored in chunks past the limit of {MAX_VALUES:,} values"
    elif written == 0 or (written < 1 and math.prod(shape) > MAX_VALUES):
        fault = f"declares {math.prod(shape):,} values that were not all written"
    elif written < 1:
        notices = (f"Only {written:.0%} of {name!r} was written. The rest is its fill value.",)
    return Stored(name, shape, holds_complex(dataset.dtype), read, notices=notices, fault=fault)


def _fields_overlap(dtype: np.dtype[Any]) -> bool:
    """h5py widens an odd float type in place, and reading it then writes past the buffer."""
    return sum(dtype[name].itemsize for name in dtype.names or ()) > dtype.itemsize


def _written_share(dataset: Any) -> float:
    if not dataset.chunks or 0 in dataset.shape:
        return float(dataset.id.get_storage_size() > 0)
    lengths = zip(dataset.shape, dataset.chunks, strict=True)
    return dataset.id.get_num_chunks() / math.prod(-(-length // chunk) for length, chunk in lengths)
