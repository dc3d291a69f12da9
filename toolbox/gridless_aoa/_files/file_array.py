"""An array that stays in its file."""

from __future__ import annotations

import itertools
import math
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gridless_aoa._types import Shape


class FileArray:
    """Values that lie in an open binary file from byte ``offset`` on, the last axis fastest.

    Index it by one slice for each axis, with no step. Unlike a memory map, it leaves nothing in
    memory, so a recording of any length can stream.
    """

    def __init__(self, file: IO[bytes], dtype: DTypeLike, shape: Shape, offset: int = 0) -> None:
        self.dtype, self.shape = np.dtype(dtype), tuple(shape)
        self._file, self._offset = file, offset

    def __getitem__(self, index: tuple[slice, ...]) -> NDArray[Any]:
        spans = [range(*part.indices(side)) for part, side in zip(index, self.shape, strict=True)]
        if any(span.step != 1 for span in spans):
            raise IndexError("a FileArray takes slices with no step")
        block = np.empty([len(span) for span in spans], self.dtype)
        if block.size == 0:
            return block
        # From the last axis that is cut, the values lie in one run.
        cut = max((a for a, side in enumerate(self.shape) if block.shape[a] < side), default=0)
        strides = [math.prod(self.shape[axis + 1 :]) for axis in range(len(spans))]
        corners = itertools.product(*spans[:cut], *(span[:1] for span in spans[cut:]))
        runs = block.reshape(math.prod(block.shape[:cut]), -1).view(np.uint8)
        for corner, run in zip(corners, runs, strict=True):
            first = sum(place * stride for place, stride in zip(corner, strides, strict=True))
            self._file.seek(self._offset + first * self.dtype.itemsize)
            if self._file.readinto(run) < len(run):  # type: ignore[attr-defined]
                raise EOFError("it ends before its last sample")
        return block
