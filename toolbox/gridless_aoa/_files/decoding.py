"""Turning a text file's bytes into characters, whatever saved it."""

import codecs
import re
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.paths import damaged, reading

MAX_TEXT_BYTES = 2**28
"""Parsed text takes ten to forty times its size in memory."""

_MARKS = (  # UTF-32 first, because its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_LINE_END = re.compile(r"\r*\n|[\r\f\v\x85\u2028\u2029]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def check_text_size(path: Path, size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes of text, and the limit is {MAX_TEXT_BYTES:,}. "
            "Save it in a binary format such as .npy."
        )


def read_text(path: Path) -> str:
    """Return the file's text, with every line ending made a newline."""
    with reading(path, "text"):
        check_text_size(path, path.stat().st_size)
        return decode(path, path.read_bytes())


def decode(path: Path, data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        even, odd = data[::2].count(0), data[1::2].count(0)
        if max(even, odd) > len(data) // 4:  # most characters of a table are ASCII
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise damaged(path, "text", error.reason) from error
        # Code pages agree on digits and signs, so a wrong guess garbles only words.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = _LINE_END.sub("\n", _INVISIBLE.sub("", text)).rstrip("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path} is neither text nor a known binary format: line {line} holds the control "
            f"character {control[0]!r}. Remove it, or save as CSV, .npy, .mat, HDF5, WAV or SigMF."
        )
    if not text.strip():
        raise InputError(f"{path} is empty. Save or copy it again.")
    return text
