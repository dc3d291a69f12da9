"""Telling, by its contents alone, whether a file describes a whole array."""

from contextlib import suppress
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.formats import recognising
from gridless_aoa._files.paths import existing_file
from gridless_aoa._files.reader import Reader
from gridless_aoa._files.saved_array import is_saved_array


def pattern_reader(path: Path) -> Reader | None:
    """Return the reader of a file with a measured pattern, such as a SOFA file."""
    return next((r for r in recognising(path) if type(r).pattern is not Reader.pattern), None)


def holds_array(path: Path) -> bool:
    """Tell whether this is such a file or a saved array. A missing or broken file is neither."""
    with suppress(InputError):
        file = existing_file(path)
        return is_saved_array(file) or pattern_reader(file) is not None
    return False
