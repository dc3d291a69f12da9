"""From named columns of amplitudes, decibels, phases or complex parts, to complex gains."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gridless_aoa._errors import InputError
from gridless_aoa._files.labels import DEGREES, PARTS, RADIANS, unit_words
from gridless_aoa._files.stored import Values
from gridless_aoa._files.table import Table, quoted
from gridless_aoa._types import ComplexArray

_SIZE = frozenset({"gain", "gains", "amplitude", "amplitudes", "amp", "magnitude", "mag", "abs"})
_PHASE = frozenset({"phase", "phases"})
_DECIBELS, _LINEAR = frozenset({"db", "dbi"}), frozenset({"lin", "linear"})
_FILLERS = frozenset(
    {"channel", "ch", "sensor", "mic", "element", "antenna", "rx", "complex", "in", "part"}
    | {"offset", "error", "err", "shift", "relative", "rel", "measured"}
)
_ROLES = {
    "size": (_SIZE, _SIZE | _DECIBELS | _LINEAR),
    "phase": (_PHASE, _PHASE | _SIZE | DEGREES | RADIANS),
    "real": (PARTS[0][0], PARTS[0][0] | _SIZE),
    "imaginary": (PARTS[0][1], PARTS[0][1] | _SIZE),
}
"""For each: the words that name it, and all that its name may have."""

_SYNONYMS = {"angle": "phase", "arg": "phase", "i": "re", "q": "im"}

POLARITY_SPREAD = 2.0
"""Negative gains may be reversed channels. Sizes that differ by more than this suggest decibels."""


def _words(label: str) -> set[str]:
    return set(unit_words(label)) - _FILLERS


def mentions_gains(label: str) -> bool:
    """Tell whether a name speaks of a gain or a phase, in whatever way."""
    return not _words(label).isdisjoint(_SIZE | _PHASE)


def role_of(label: str) -> str | None:
    """Return which part of a gain this name clearly stands for."""
    said = {_SYNONYMS.get(word, word) for word in _words(label)}
    if len(said) == 1 and said <= _DECIBELS | DEGREES | RADIANS:
        return "size" if said <= _DECIBELS else "phase"
    return next((r for r, (own, all_) in _ROLES.items() if said & own and said <= all_), None)


def gains_beside(table: Table) -> tuple[ComplexArray | None, tuple[str, ...]]:
    """Return the gains that a table of positions holds, if any, and notices."""
    labels = {i: label for i, label in enumerate(table.header or ()) if mentions_gains(label)}
    numeric = table.number_columns()
    used = [index for index, label in labels.items() if role_of(label) and index in numeric]
    notices = tuple(
        f"Ignored {table.name(index)}. To use it, give it numbers and a name such as gain, gain_db "
        "or phase_deg."
        for index in labels
        if index not in used
    )
    if not used:
        return None, notices
    gains, notice = from_table(table, used)
    return gains, (notice, *notices)


def from_table(table: Table, columns: list[int]) -> tuple[ComplexArray, str]:
    """Return the gains in these named columns, and a sentence on how they were read."""
    labels = [(table.header or [])[index] for index in columns]
    if len(set(labels)) < len(labels):
        raise InputError(f"{table.path} has two columns of gains with one name. Keep one.")
    return joined(table.path, dict(zip(labels, table.numbers(columns).T, strict=True)), table.prose)


def joined(path: Path, columns: Mapping[str, Values], prose: str = "") -> tuple[ComplexArray, str]:
    """Join columns into gains. One with no name that says otherwise holds the gains themselves."""
    labels = {role_of(label) or "size": label for label in columns}
    is_cartesian = labels.keys() == {"real", "imaginary"}
    named = " and ".join(map(quoted, columns))
    if len(labels) < len(columns) or not (is_cartesian or labels.keys() <= {"size", "phase"}):
        raise InputError(
            f"{path} has {named}, which do not make one gain for each sensor. Give an amplitude "
            "and a phase, or a real and an imaginary part, once each."
        )
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(f"{path}: {named} differ in length. Give one value for each sensor.")
    for label, values in columns.items():
        is_plain = labels.keys() == {"size"} and not _words(label) & _DECIBELS
        if (wrong := ~np.isfinite(values) | ((values.imag != 0) & (not is_plain))).any():
            raise InputError(
                f"{path}: {quoted(label or 'gain')} is {values[wrong.argmax()]} for sensor "
                f"{wrong.argmax()} (from 0). Give a finite{'' if is_plain else ' real'} number."
            )
    if is_cartesian:
        gains = columns[labels["real"]] + 1j * columns[labels["imaginary"]]
        return gains, f"Took the gains from {named}."
    gains, said = np.ones(len(next(iter(columns.values()))), complex), []
    if (size := labels.get("size")) is not None:
        sizes, unit = _sizes(path, size, columns[size], prose, has_phase="phase" in labels)
        gains, said = gains * sizes, [f"{quoted(size)} {unit}"]
    if (phase := labels.get("phase")) is not None:
        radians, unit = _radians(path, phase, columns[phase].real)
        gains, said = gains * np.exp(1j * radians), [*said, f"{quoted(phase)} in {unit}"]
    return gains, f"Took the gains from {' and '.join(said)}."


def _sizes(
    path: Path, label: str, values: Values, prose: str, *, has_phase: bool
) -> tuple[Values, str]:
    said = _words(label)
    if said & _DECIBELS:
        with np.errstate(over="ignore"):
            return 10 ** (values.real / 20), "in decibels"
    if not (said & _LINEAR or values.imag.any()):
        sizes = np.abs(values)
        is_polarity = not has_phase and sizes.max() <= POLARITY_SPREAD * sizes.min()
        if re.search(r"\bdBi?\b", prose) or (values.real.min() <= 0 and not is_polarity):
            raise InputError(
                f"The gains in {path} may be decibels. Name their column or variable gain_db if "
                "they are, and gain_linear if they are not. No linear gain may be zero."
            )
    return values, "as factors"


def _radians(path: Path, label: str, values: Values) -> tuple[Values, str]:
    said = _words(label)
    if said & RADIANS:
        return values, "radians"
    if not said & DEGREES and 0 < np.abs(values).max() <= 2 * np.pi + 0.01:
        raise InputError(
            f"{path}: {quoted(label)} may be in degrees or in radians. Name it phase_deg or "
            "phase_rad."
        )
    return np.radians(values), "degrees"
