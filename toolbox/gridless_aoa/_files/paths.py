"""Finding input files, and turning a library's failure to read one into our error."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import Error, InputError

FilePath = str | os.PathLike[str]
SIGMF_META, SIGMF_DATA = ".sigmf-meta", ".sigmf-data"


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
    if path.suffix.lower() not in (SIGMF_META, SIGMF_DATA):
        return [path]
    meta = path.with_suffix(SIGMF_META)
    files = [path, meta, path.with_suffix(SIGMF_DATA)]
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        files.append(meta.with_name(json.loads(meta.read_bytes())["global"]["core:dataset"]))
    return files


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
