"""Units of length, as files and people spell them."""

import re
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files.labels import words
from gridless_aoa._files.table import quoted

METRES_IN = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048}
WAVELENGTHS = "wavelengths"
_SPELLINGS = {
    "m": "m|met(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "um": "um|microns?|micromet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?",
    "in": "in|inch(?:es)?",
    "ft": "ft|feet|foot",
    WAVELENGTHS: "wavelengths?|lambdas?|λ|wl",
}
_NO_UNIT = frozenset(
    {*"xyz", "east", "easting", "north", "northing", "up", "height", "ecef", "itrf"}
)
_IN_PROSE = re.compile(rf"(?:\bin |\bunits?\W+|[(\[])({'|'.join(_SPELLINGS.values())})\b", re.I)


def unit_in(label: str) -> str | None:
    """Return the unit that a name states. The last counts, so "x in mm" is not in inches."""
    for word in reversed(words(label)):
        for unit, spellings in _SPELLINGS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None


def units_in_prose(text: str) -> list[str | None]:
    return [unit_in(word) for word in _IN_PROSE.findall(text)]


def stated_unit(path: Path, text: str) -> str:
    """Return the unit in a place of a file that holds nothing else."""
    if unit := unit_in(text):
        return unit
    raise InputError(
        f"{path} states the unknown unit {quoted(text)}. Use one of {', '.join(METRES_IN)}."
    )


def column_unit(path: Path, label: str) -> str | None:
    """Return the unit in a column's name. What stands in brackets must be one, or an axis."""
    bracketed = re.search(r"[(\[](.+)[)\]]", label)
    if bracketed and not unit_in(label) and not _NO_UNIT.issuperset(words(bracketed[1])):
        return stated_unit(path, bracketed[1])
    return unit_in(label)


def typed_unit(unit: object) -> str | None:
    """Return the short name of the unit that the user gave, if any."""
    if unit is None:
        return None
    if isinstance(unit, str) and len(words(unit.lower())) == 1 and (known := unit_in(unit.lower())):
        return known
    raise InputError(f"The unit {unit!r} is unknown. Use {', '.join(METRES_IN)} or wavelengths.")
