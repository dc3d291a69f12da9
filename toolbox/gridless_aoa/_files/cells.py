"""Numbers as they are spelled in the cells of a table."""

import re

_DIGITS = r"(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[ed][+-]?\d+)?"
_MAGNITUDE = rf"(?:{_DIGITS}|nan|inf(?:inity)?)"
_REAL = re.compile(rf"[+-]?{_MAGNITUDE}", re.IGNORECASE | re.ASCII)
_COMPLEX = re.compile(
    rf"(?:(?P<real>[+-]?{_MAGNITUDE}) *(?P<sign>\+ *-|[+-]) *|(?P<lone_sign>[+-]?))"
    rf"(?:(?P<before>{_MAGNITUDE}) *\*? *(?:im|[ij])"
    rf"|(?(real)[ij](?: *\*? *(?P<after>{_DIGITS}))?|(?!)))",
    re.IGNORECASE | re.ASCII,
)
_NUMBER_LIKE = re.compile(
    r"[(\[{'\"=+\-. ]*\d|[+-]?(?:nan|inf|infinity|n/?a|null|none)$"
    r"|#(?:n/a|div/0|value|ref|num|name)",
    re.IGNORECASE | re.ASCII,
)
_SPACED_IMAGINARY = re.compile(
    rf"(?<=[\d.])[ \t]+([+-])[ \t]+(?={_DIGITS}\*?(?:im|[ij])\b|[ij]\*?\d)",
    re.IGNORECASE | re.ASCII,
)
_SIGNS = str.maketrans("−–\u2010\u2011\uff0d\uff0b\uff0e\u00a0", "-----+. ") | {
    0xFF10 + digit: ord("0") + digit
    for digit in range(10)  # full-width digits
}


def parse_number(cell: str) -> float | complex | None:
    """Return the value of 1.5, 1,5, 1.5D0, 1+2j, 1 + 2i, 1+j2 or (1+2j), or else None."""
    if not cell.isascii():
        cell = cell.translate(_SIGNS)
    if cell.startswith("(") and cell.endswith(")"):
        # Parentheses hold a complex number. In a spreadsheet, (1.5) would mean −1.5.
        cell = cell[1:-1].strip()
    elif _REAL.fullmatch(cell):
        return _real(cell)
    match = _COMPLEX.fullmatch(cell)
    if not match:
        return None
    imaginary = _real(match["before"] or match["after"] or "1")
    negative = "-" in (match["sign"] or match["lone_sign"])
    return complex(_real(match["real"] or "0"), -imaginary if negative else imaginary)


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def is_number_like(cell: str) -> bool:
    """Tell whether the cell is a number, a mistyped one or a mark for a missing one."""
    return bool(_NUMBER_LIKE.match(cell.translate(_SIGNS))) or is_number(cell)


def close_up_complex(line: str) -> str:
    """Turn "1 + 2i" into "1+2i", so that it survives being split at spaces."""
    return _SPACED_IMAGINARY.sub(r"\1", line)


def _real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(text.replace(",", ".").lower().replace("d", "e"))
