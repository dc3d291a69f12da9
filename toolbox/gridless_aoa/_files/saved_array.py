"""The file of a saved array: a ZIP archive of one JSON header and NumPy arrays. No pickle."""

import json
import zipfile
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.formats import open_contents
from gridless_aoa._files.output import strict_json, written_whole
from gridless_aoa._files.paths import FilePath, reading
from gridless_aoa._files.stored import check_size
from gridless_aoa._version import __version__

FORMAT = "gridless-aoa-array"
FORMAT_VERSION = 1
HEADER = f"{FORMAT}.json"

SETTINGS = ("wavelength", "speed", "element")
PATTERN = ("pattern_directions", "pattern_responses", "pattern_frequencies")
ARRAYS = ("positions", "facing", "gains", "coupling", "normals", *PATTERN)

_KIND = "a saved array"
_LONGEST_HEADER = 2**26  # bytes: hundreds for the element of each sensor of the largest array


def is_saved_array(path: Path) -> bool:
    """Tell whether a file is a saved array, of any version. A broken ZIP archive raises."""
    with reading(path, "a file"), path.open("rb") as file:
        if file.read(4) != b"PK\x03\x04":
            return False
    with reading(path, f"{_KIND} or another archive"), zipfile.ZipFile(path) as archive:
        return HEADER in archive.namelist()


def write_saved(path: FilePath, fields: Mapping[str, Any]) -> None:
    """Write those of `SETTINGS` and `ARRAYS` that are not None. Equal fields give equal bytes."""
    arrays = {name: fields[name] for name in ARRAYS if fields.get(name) is not None}
    check_size(Path(path), sum(values.size for values in arrays.values()))
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "release": __version__}
    header |= {name: fields.get(name) for name in SETTINGS} | {"arrays": list(arrays)}
    with written_whole(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), strict_json(header, indent=2))
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)


def read_saved(path: Path, wanted: Collection[str] = ARRAYS) -> dict[str, Any]:
    """Return the settings and the ``wanted`` arrays, leaving out what the file does not hold."""
    with reading(path, _KIND), ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(path))
        header = _header(path, archive)
        sizes = {array.name: array.size for array in open_contents(path, stack, "numpy").arrays}
        names = [name for name in header["arrays"] if name in wanted]
        needed = ["positions", *names, *(PATTERN[:2] if set(PATTERN) & set(names) else ())]
        if missing := [name for name in needed if name not in sizes or name not in names]:
            raise ValueError(f"it has no numeric array {missing[0]!r}")
        check_size(path, sum(sizes[name] for name in names))
        fields = {name: header[name] for name in SETTINGS if header.get(name) is not None}
        for name in names:
            with archive.open(f"{name}.npy") as member:
                fields[name] = np.lib.format.read_array(member, allow_pickle=False)
    return fields


def _header(path: Path, archive: zipfile.ZipFile) -> dict[str, Any]:
    if archive.getinfo(HEADER).file_size > _LONGEST_HEADER:
        raise ValueError(f"its header is longer than {_LONGEST_HEADER:,} bytes")
    header = json.loads(archive.read(HEADER))
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ValueError(f"its header does not name the format {FORMAT}")
    version = header.get("format_version")
    if type(version) is not int or version < 1:
        raise ValueError(f"its format_version is {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this release reads {FORMAT_VERSION}. "
            "Upgrade gridless-aoa."
        )
    names, element = header.get("arrays"), header.get("element") or []
    if not isinstance(names, list) or not all(name in ARRAYS for name in names):
        raise ValueError(f"its header lists the arrays {names!r}")
    if not isinstance(element, str | list) or not all(isinstance(each, str) for each in element):
        raise ValueError("its element is neither a name nor a list of names")
    return header
