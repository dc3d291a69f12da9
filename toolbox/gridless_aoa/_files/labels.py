"""What the names of columns and variables say."""

import re
import unicodedata
from collections.abc import Sequence

PARTS = (
    (frozenset({"re", "real"}), frozenset({"im", "imag", "imaginary"})),
    (frozenset({"i"}), frozenset({"q"})),
)
"""Names of a real part, and those of its imaginary partner."""
POLAR = (
    frozenset({"mag", "magnitude", "magnitudes", "abs", "amp", "ampl", "amplitude", "amplitudes"}),
    frozenset({"phase", "phases", "pha", "angle", "arg"}),
)
DECIBELS = frozenset({"db", "dbi", "dbm", "dbfs"})
DEGREES = frozenset({"deg", "degree", "degrees"})
RADIANS = frozenset({"rad", "radian", "radians"})

_FREQUENCIES = frozenset({"f", "fc", "freq", "freqs", "frequency", "frequencies"})
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_POSITIONS = re.compile(r"(mic|sensor|array|antenna|element)?(pos|positions?|coords?|coordinates)")
_OTHER_POSITIONS = frozenset({"xyz", "geometry", "mics", "sensors", "microphones", "antennas"})
_NOT_SENSORS = frozenset({"source", "sources", "src", "target", "speaker", "tag", "tx"})


def words(label: str) -> list[str]:
    """Split "posX (mm)" into pos, x and mm, and "re12" into re and 12."""
    label = unicodedata.normalize("NFKC", label).replace("μ", "u")
    return [word.lower() for word in _WORD.findall(label)]


def unit_words(label: str) -> list[str]:
    """Do the same, but keep dB whole, and spell out the sign for degrees."""
    return words(
        re.sub("dB(FS|[im](?![a-z]))?", lambda unit: f" {unit[0].lower()} ", label).replace(
            "°", " deg "
        )
    )


def numbered_order(names: Sequence[str]) -> list[int]:
    """Sort names that differ only by one number, as ch1, ch10 and ch2 do. Others give no order."""
    split = [re.split(r"(\d+)", " ".join(words(name))) for name in names]
    if len({tuple(parts[::2]) for parts in split}) != 1:
        return []
    # Comparing length first sorts digits as numbers.
    numbers = [[(len(n := part.lstrip("0")), n) for part in parts[1::2]] for parts in split]
    if sum(len(set(column)) > 1 for column in zip(*numbers, strict=True)) != 1:
        return []
    return sorted(range(len(names)), key=numbers.__getitem__)


def names_frequencies(label: str) -> bool:
    return not _FREQUENCIES.isdisjoint(words(label))


def names_positions(label: str) -> bool:
    """Tell whether a variable's name says that it holds the sensors' positions."""
    parts = words(label)
    said = any(_POSITIONS.fullmatch(word) or word in _OTHER_POSITIONS for word in parts)
    return said and _NOT_SENSORS.isdisjoint(parts)
