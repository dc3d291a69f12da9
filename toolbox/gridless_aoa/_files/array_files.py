"""Telling, by its contents alone, whether a file describes a whole array."""

from pathlib import Path
from typing import Literal

from gridless_aoa._errors import InputError
from gridless_aoa._files.formats import HDF5, NPZ, _by_content
from gridless_aoa._files.paths import existing_file, reading
from gridless_aoa._files.saved_array import is_saved_array

ArrayFormat = Literal["sofa", "saved"]

_HEAD = 8192  # bytes, which hold the mark of every format


def array_format(path: Path) -> ArrayFormat | None:
    """Return the format, or None for any other file. A damaged archive or HDF5 file raises."""
    with reading(path, "a file"), path.open("rb") as file:
        container = _by_content(file.read(_HEAD))
    if container is NPZ:
        return "saved" if is_saved_array(path) else None
    if container is HDF5:
        from gridless_aoa._files.sofa_variables import is_sofa

        return "sofa" if is_sofa(path) else None
    return None


def intact_array_format(path: Path) -> ArrayFormat | None:
    """Do the same, but return None for a file that is missing or cannot be opened."""
    try:
        return array_format(existing_file(path))
    except InputError:
        return None
