"""What the names of columns and variables say."""

import re
import unicodedata

PARTS = (
    (frozenset({"re", "real"}), frozenset({"im", "imag", "imaginary"})),
    (frozenset({"i"}), frozenset({"q"})),
)
"""Names of a real part, and those of its imaginary partner."""

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_POSITIONS = re.compile(r"(mic|sensor|array|antenna|element)?(pos|positions?|coords?|coordinates)")
_OTHER_POSITIONS = frozenset({"xyz", "geometry", "mics", "sensors", "microphones", "antennas"})
_NOT_SENSORS = frozenset({"source", "sources", "src", "target", "speaker", "tag", "tx"})


def words(label: str) -> list[str]:
    """Split "posX (mm)" into pos, x and mm, and "re12" into re and 12."""
    label = unicodedata.normalize("NFKC", label).replace("μ", "u")
    return [word.lower() for word in _WORD.findall(label)]


def names_positions(label: str) -> bool:
    """Tell whether a variable's name says that it holds the sensors' positions."""
    parts = words(label)
    said = any(_POSITIONS.fullmatch(word) or word in _OTHER_POSITIONS for word in parts)
    return said and _NOT_SENSORS.isdisjoint(parts)
