"""Finding input files, and turning a library's failure to read one into our error."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gridless_aoa._errors import Error, InputError

FilePath = str | os.PathLike[str]
SIGMF_META, SIGMF_DATA, SIGMF_COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"


def existing_file(path: FilePath) -> Path:
    """Return `path` if it is an ordinary file that holds something."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    if not os.path.exists(file):
        raise InputError(f"There is no file {file}. Check the name and the folder.")
    if file.is_dir():
        raise InputError(f"{file} is a folder. Give the file in it.")
    if not file.is_file():
        raise InputError(f"{file} is not an ordinary file. Save its contents to one first.")
    if not os.access(file, os.R_OK):
        raise InputError(f"You have no permission to read {file}.")
    if file.stat().st_size == 0:
        raise InputError(f"{file} is empty. Save or copy it again.")
    return file


def recording_files(path: Path) -> list[Path]:
    """Return every file that reading `path` may use: a SigMF recording has more than one."""
    path = Path(os.path.expanduser(path))
    files = [path]
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if path.suffix.lower() == SIGMF_COLLECTION:
            for name in stream_names(json.loads(path.read_bytes())):
                files += recording_files(path.with_name(name + SIGMF_META))
        elif path.suffix.lower() in (SIGMF_META, SIGMF_DATA):
            meta = path.with_suffix(SIGMF_META)
            files += [meta, path.with_suffix(SIGMF_DATA)]
            files.append(meta.with_name(json.loads(meta.read_bytes())["global"]["core:dataset"]))
    return files


def stream_names(collection: Any) -> list[str]:
    """Return the base names of the recordings that a SigMF collection lists."""
    streams = collection["collection"]["core:streams"]
    names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]
    return [Path(name).name.removesuffix(SIGMF_META) for name in names]


def damaged(path: Path, kind: str, cause: object) -> InputError:
    """Return the error for a file that is not the whole, valid `kind` file that it should be."""
    detail = " ".join(str(cause).split()).rstrip(".")[:200] or type(cause).__name__
    return InputError(
        f"{path} cannot be read as {kind}: {detail}. "
        "It may be cut short, damaged or of another type. Save or copy it again."
    )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Report any failure inside as damage. Parsers raise nearly every type on a broken file."""
    try:
        yield
    except Error:
        raise
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory. Save a part of it.") from error
    except Exception as error:
        raise damaged(path, kind, error) from error
