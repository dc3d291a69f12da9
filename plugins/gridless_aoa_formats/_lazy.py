"""What the readers share: a file's first bytes, and values that are read only when asked."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gridless_aoa.plugin import Shape, Variable

Values = NDArray[Any]
Index = tuple[slice, ...]

POSITIONS = "positions_m"
"""The variable from which the toolbox takes the sensors' positions."""

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1f\x7f]")


@dataclass(frozen=True, eq=False)
class Lazy:
    """The values of a `Variable`, from a function that reads a part of them."""

    shape: Shape
    dtype: np.dtype[Any]
    read: Callable[[Index], Values]

    def __getitem__(self, index: Index) -> Values:
        return self.read(index)


def loaded_whole(shape: Shape, dtype: DTypeLike, load: Callable[[], Values]) -> Lazy:
    """Return values that ``load`` gives all at once, when the first is needed."""
    load = cache(load)
    return Lazy(shape, np.dtype(dtype), lambda index: load()[index])


def names_unit(name: str) -> bool:
    """Tell whether a text of this name gives the unit of the positions beside it."""
    return name.rpartition(".")[2].lower() in ("unit", "units")


def unreadable(name: str, fault: str) -> Variable:
    return Variable(name, np.empty(0), fault=fault)


def head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def text_head(path: Path) -> str:
    """Return the ASCII at the start of a text in any encoding, to recognise its format by."""
    text = head(path, 2**14).replace(b"\0", b"").decode("ascii", errors="ignore")
    return "" if len(_CONTROL.findall(text)) > 1 else re.sub("\r\n?", "\n", text)
