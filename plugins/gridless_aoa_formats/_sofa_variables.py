"""The variables of a SOFA file (AES69), which is netCDF-4 and so HDF5."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridless_aoa import InputError
from gridless_aoa.plugin import RealArray, Shape, check_size
from gridless_aoa_formats._hdf5_storage import storage_fault, written_share

_UNWRITTEN = 9e36
"""netCDF fills what was never written with 9.97e36."""


class Variables:
    """An open SOFA file. Its values are checked as they are read."""

    def __init__(self, path: Path, file: Any) -> None:
        self.path, self._file = path, file

    def __contains__(self, name: str) -> bool:
        return self._file.get(name, getlink=True) is not None

    def text(self, attribute: str, of: str | None = None) -> str:
        """Return an attribute of a variable or of the file. A missing one is empty."""
        value = (self._file if of is None else self._node(of)).attrs.get(attribute)
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        return value.strip("\0 ") if isinstance(value, str) else ""

    def shape(self, name: str) -> Shape:
        return tuple(self._node(name).shape)

    def values(self, name: str, units: str | None = None) -> RealArray:
        """Return finite numbers. Any Units must be words that match the expression ``units``."""
        node = self._node(name)
        check_size(self.path, math.prod(node.shape), "Save fewer or shorter measurements.")
        if fault := storage_fault(node):
            raise InputError(f"{name} in {self.path} cannot be read. {fault}")
        if written_share(node) < 1:
            raise self.fault(name, "was written only in part")
        stated = self.text("Units", name)
        words = re.findall(r"[^\s,;]+", stated.lower())
        if units and not all(re.fullmatch(units, word) for word in words):
            raise self.fault(
                name, f"has the Units {stated!r}", "Convert it to metres, degrees or hertz"
            )
        values = np.asarray(node[()], float)
        if not (usable := np.abs(values) < _UNWRITTEN).all():
            first = tuple(map(int, np.unravel_index(usable.argmin(), usable.shape)))
            raise self.fault(name, f"has a missing or infinite value at index {first}")
        return values

    def fault(self, name: str, found: str, remedy: str = "Correct the file") -> InputError:
        """Return the error for a variable that cannot be used."""
        return InputError(f"{name} in {self.path} {found}. {remedy}.")

    def misshapen(self, name: str, wanted: str) -> InputError:
        shape = " × ".join(map(str, self.shape(name))) or "1"
        return self.fault(name, f"has the shape {shape}", f"Save it as {wanted}")

    def _node(self, name: str) -> Any:
        link = self._file.get(name, getlink=True)
        if link is None:
            raise InputError(
                f"The SOFA file {self.path} has no variable {name}. Export it again with that "
                "variable."
            )
        if not isinstance(link, h5py.HardLink):
            raise self.fault(name, "is a link, which is not followed", "Save its values there")
        node = self._file[name]
        if not isinstance(node, h5py.Dataset) or not node.size or node.dtype.kind not in "iuf":
            raise self.fault(name, "holds no real numbers")
        return node


def is_sofa(path: Path) -> bool:
    """Tell whether an HDF5 file says that it is SOFA."""
    with h5py.File(path, "r") as file:
        return "SOFAConventions" in file.attrs or (
            Variables(path, file).text("Conventions").upper() == "SOFA"
        )


@contextmanager
def opened(path: Path) -> Iterator[Variables]:
    with h5py.File(path, "r") as file:
        yield Variables(path, file)
