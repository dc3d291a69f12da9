"""SigMF recordings, collections and archives.

The samples are read here because the sigmf package rounds all of them to 32-bit floats.
"""

import hashlib
import json
import math
import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.decoding import check_text_size, decode
from gridless_aoa._files.paths import (
    SIGMF_COLLECTION,
    SIGMF_DATA,
    SIGMF_META,
    existing_file,
    stream_names,
)
from gridless_aoa._files.stored import Stored, Values, as_numbers, read_exactly

Opener = Callable[[str], tuple[IO[bytes], int]]
"""Opens a file of the recording by name, and gives its size."""

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")
_PIECE_BYTES = 2**20


def open_sigmf(path: Path, stack: ExitStack) -> list[Stored]:
    """Return the recording that a metadata, dataset or collection file belongs to."""

    def opener(name: str) -> tuple[IO[bytes], int]:
        part = path.parent / name
        if not part.exists():
            raise InputError(f"{path} needs {name} beside it. Copy all of the recording's files.")
        return stack.enter_context(existing_file(part).open("rb")), part.stat().st_size

    if path.suffix.lower() == SIGMF_COLLECTION:
        return [_collection(path, path.name, opener)]
    return [_recording(path, path.stem + SIGMF_META, opener)]


def open_sigmf_archive(path: Path, stack: ExitStack) -> list[Stored]:
    """Return the archive's collections or else its recordings. Nothing is extracted to disk."""
    open_member: Callable[[str], Any]
    if path.suffix.lower() == ".zip":
        zipped = stack.enter_context(zipfile.ZipFile(path))
        sizes = {member.filename: member.file_size for member in zipped.infolist()}
        open_member = zipped.open
    else:
        with tarfile.open(path) as tar:
            members = {item.name: item for item in tar if item.isfile() and not item.issparse()}
        sizes = {name: item.size for name, item in members.items()}

        def open_member(name: str) -> Any:
            # Members that shared one compressed stream would rewind it for every block.
            return stack.enter_context(tarfile.open(path)).extractfile(members[name])

    def opener(name: str) -> tuple[IO[bytes], int]:
        stem = posixpath.splitext(posixpath.basename(name))[0]
        in_own_folder = posixpath.join(posixpath.dirname(name), stem, posixpath.basename(name))
        for place in (name, in_own_folder):
            if place in sizes:
                file: Any = open_member(place)
                return stack.enter_context(file), sizes[place]
        raise ValueError(f"it lacks {name}")

    names = [name for name in sizes if not posixpath.basename(name).startswith("._")]
    for suffix, read in ((SIGMF_COLLECTION, _collection), (SIGMF_META, _recording)):
        if found := [name for name in names if name.endswith(suffix)]:
            return [
                replace(read(path, name, opener), name=Path(name).stem if found[1:] else "")
                for name in found
            ]
    raise ValueError(f"it holds no {SIGMF_META} file")


def _document(path: Path, name: str, opener: Opener) -> Any:
    file, size = opener(name)
    check_text_size(path, size)
    return json.loads(decode(path, file.read()))


def _collection(path: Path, name: str, opener: Opener) -> Stored:
    """Join the collection's recordings as channels, in the order that it lists them."""
    folder = posixpath.dirname(name)
    streams = [
        _recording(path, posixpath.join(folder, stream + SIGMF_META), opener)
        for stream in stream_names(_document(path, name, opener))
    ]
    kinds = {(part.shape[0], part.sample_rate, part.frequency, part.is_complex) for part in streams}
    if len(kinds) != 1:
        raise InputError(
            f"The recordings in {path} must share one length, sample rate and frequency to be "
            "the channels of an array. List only those that do."
        )
    return replace(
        streams[0],
        shape=(streams[0].shape[0], sum(part.shape[1] for part in streams)),
        read=lambda *span: np.hstack([part.read(*span) for part in streams]),
        notices=tuple(dict.fromkeys(notice for part in streams for notice in part.notices)),
    )


def _recording(path: Path, name: str, opener: Opener) -> Stored:
    document = _document(path, name, opener)
    fields = document.get("global") if isinstance(document, dict) else None
    datatype = isinstance(fields, dict) and _DATATYPE.fullmatch(str(fields.get("core:datatype")))
    if not fields or not datatype:
        raise ValueError("its metadata have no valid core:datatype")
    is_complex, kind, bits = datatype[1] == "c", datatype[2][0], int(datatype[2][1:])
    if bits > 8 and not datatype[3]:
        raise ValueError(f"core:datatype {datatype[0]} lacks its byte order, _le or _be")
    dtype = np.dtype(f"{'>' if datatype[3] == '_be' else '<'}{kind}{bits // 8}")
    channels = _count(fields, "core:num_channels", least=1)
    width = channels * (2 if is_complex else 1)
    captures = document.get("captures") or [{}]
    if any(_count(capture, "core:header_bytes") for capture in captures[1:]):
        raise InputError(f"{path} has headers between its samples. Save it as plain SigMF.")
    offset = _count(captures[0], "core:header_bytes")

    dataset = (
        fields.get("core:dataset") or posixpath.basename(name)[: -len(SIGMF_META)] + SIGMF_DATA
    )
    if Path(dataset).name != dataset:
        raise ValueError("core:dataset must be a file name with no folder")
    file, size = opener(posixpath.join(posixpath.dirname(name), dataset))
    sample_bytes = size - offset - _count(fields, "core:trailing_bytes")
    length, extra = divmod(sample_bytes, width * dtype.itemsize)
    if extra or length < 0:
        raise EOFError(f"{size:,} bytes are no whole number of samples of {channels} channels")
    for segment in [*captures, *(document.get("annotations") or [])]:
        end = _count(segment, "core:sample_start") + _count(segment, "core:sample_count")
        if end > length + _count(fields, "core:offset"):
            raise EOFError(f"its metadata refer to sample {end:,}, but it holds {length:,}")
    if "core:sha512" in fields and _checksum(file) != fields["core:sha512"].lower():
        raise ValueError("its samples do not match the checksum core:sha512")

    def read(axis: int, start: int, stop: int) -> Values:
        first = offset + start * width * dtype.itemsize
        values = as_numbers(read_exactly(file, first, (stop - start) * width, dtype))
        if kind != "f":
            values = values / 2 ** (bits - 1) - (kind == "u")
        return (values.view(complex) if is_complex else values).reshape(-1, channels)

    frequencies = {_hertz(capture, "core:frequency") for capture in captures} - {None}
    notices: tuple[str, ...] = ()
    if len(frequencies) > 1:
        notices = (f"The captures in {path.name} have different frequencies, so none is used.",)
    return Stored(
        "",
        (length, channels),
        is_complex,
        read,
        channel_axis=1,
        sample_rate=_hertz(fields, "core:sample_rate"),
        frequency=frequencies.pop() if len(frequencies) == 1 else None,
        notices=notices,
    )


def _count(fields: Any, key: str, least: int = 0) -> int:
    value = fields.get(key, least)
    if type(value) not in (int, float) or value < least or value % 1 != 0:
        raise ValueError(f"{key} is {value!r}, not a whole number from {least} up")
    return int(value)


def _hertz(fields: Any, key: str) -> float | None:
    value = fields.get(key, 0)
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError(f"{key} is {value!r}, not a number")
    return float(value) if value > 0 else None


def _checksum(file: IO[bytes]) -> str:
    digest = hashlib.sha512()
    while piece := file.read(_PIECE_BYTES):
        digest.update(piece)
    return digest.hexdigest()
