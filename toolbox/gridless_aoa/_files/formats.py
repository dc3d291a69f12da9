"""Telling a file's format from its first bytes and its name, and opening it."""

import importlib
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.paths import SIGMF_COLLECTION, SIGMF_DATA, SIGMF_META, damaged, reading
from gridless_aoa._files.stored import Stored


@dataclass(frozen=True)
class Format:
    """A binary format. Its reader is named, not imported, so that h5py loads only for HDF5."""

    name: str
    module: str
    function: str
    suffixes: tuple[str, ...]
    """The names that such a file may have, the usual one first."""


NPY = Format("a NumPy array", "numpy_files", "open_npy", (".npy", ".npz"))
NPZ = Format("a NumPy archive", "numpy_files", "open_npz", (".npz", ".npy"))
MATLAB = Format("a MATLAB file", "matlab", "open_matlab", (".mat",))
HDF5 = Format("an HDF5 file", "hdf5", "open_hdf5", (".h5", ".hdf5", ".hdf", ".mat"))
WAV = Format("a WAV file", "audio", "open_audio", (".wav", ".flac"))
FLAC = Format("a FLAC file", "audio", "open_audio", (".flac", ".wav"))
SIGMF = Format(
    "a SigMF recording", "sigmf_files", "open_sigmf", (SIGMF_META, SIGMF_DATA, SIGMF_COLLECTION)
)
SIGMF_ARCHIVE = Format(
    "a SigMF archive",
    "sigmf_files",
    "open_sigmf_archive",
    (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"),
)

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".xml")
_SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
NAMED_SUFFIXES = frozenset(_TEXT_SUFFIXES + _SPREADSHEET_SUFFIXES).union(
    *(kind.suffixes for kind in (NPY, MATLAB, HDF5, WAV, SIGMF, SIGMF_ARCHIVE))
)
"""The endings that promise one of these formats."""
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)  # a user block of such a size may come first


def binary_format(path: Path) -> Format | None:
    """Return the file's format, or None for text. Its name and its contents must agree."""
    for by_name in (SIGMF, SIGMF_ARCHIVE):
        if path.name.lower().endswith(by_name.suffixes):
            return by_name
    suffix = path.suffix.lower()
    if suffix in _SPREADSHEET_SUFFIXES:
        raise InputError(f"{path} is a spreadsheet. Save the sheet as CSV.")
    with reading(path, "a file"), path.open("rb") as file:
        head = file.read(_HDF5_OFFSETS[-1] + len(_HDF5_MARK))
    found = _by_content(head)
    formats = (NPY, NPZ, MATLAB, HDF5, WAV, FLAC)
    named = [kind for kind in formats if suffix in kind.suffixes]
    if found and found not in named and (named or suffix in _TEXT_SUFFIXES):
        raise InputError(
            f"{path} looks like {found.name}, not a {suffix} file. "
            f"If it is, end its name with {found.suffixes[0]}."
        )
    if found or not named:
        return found
    if suffix == ".mat":
        raise InputError(
            f"{path} is not a whole MATLAB file of version 5 to 7.3. "
            "Save it again from MATLAB or Octave with save -v7."
        )
    usual = min(named, key=lambda kind: kind.suffixes.index(suffix))
    raise damaged(path, usual.name, "it does not begin like one")


def open_arrays(path: Path, kind: Format, stack: ExitStack) -> list[Stored]:
    """Return the file's numeric arrays, which can be read until `stack` closes."""
    module = importlib.import_module(f"{__package__}.{kind.module}")
    with reading(path, kind.name):
        arrays = getattr(module, kind.function)(path, stack)
    if not arrays:
        raise InputError(
            f"{path} holds no numeric array. Text, objects and sparse matrices are not read, "
            "and nothing is unpickled. Save the values as a plain array."
        )
    return arrays


def _by_content(head: bytes) -> Format | None:
    if head.startswith(b"\x93NUMPY"):
        return NPY
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return NPZ
    if head.startswith((b"RIFF", b"RIFX", b"RF64")) and head[8:12] == b"WAVE":
        return WAV
    if head.startswith(b"fLaC"):
        return FLAC
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return MATLAB
    if any(head.startswith(_HDF5_MARK, offset) for offset in _HDF5_OFFSETS):
        return HDF5
    return None
