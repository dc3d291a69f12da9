"""The arrays and the methods of a study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridless_aoa._arrays.array import Array, make_array, wavelength_and_speed
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.options import OPTION_NAMES, checked_options
from gridless_aoa._files.positions import read_positions
from gridless_aoa._files.quantities import parse_frequency
from gridless_aoa._registry.choice import CHOICE
from gridless_aoa._registry.registry import name_of
from gridless_aoa._studies.settings import check_keys, flag, text
from gridless_aoa._types import IntArray, RealArray

WAVE_KEYS = ("wavelength", "frequency", "speed", "facing")
ARRAY_KEYS = ("label", "array", "unit", *WAVE_KEYS)

SET_BY_TRIAL = ("sources", "seed")
METHOD_KEYS = ("label", *(name for name in OPTION_NAMES if name not in SET_BY_TRIAL))


@dataclass(frozen=True, eq=False)
class StudyArray:
    """``sensors`` is what `simulate` takes: an `Array`, or indices for a study of frequencies."""

    label: str
    sensors: Array | IntArray
    file: Path | None
    file_positions: RealArray | None
    notices: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StudyMethod:
    label: str
    options: dict[str, Any]


def study_array(entry: object, folder: Path, *, on_torus: bool) -> StudyArray:
    """Build an array from a geometry, a file of positions in ``folder``, or a table."""
    table: dict[str, Any] = dict(entry) if isinstance(entry, Mapping) else {"array": entry}
    check_keys(table, ARRAY_KEYS, "An array of the study")
    given, unit = table.get("array"), table.get("unit")
    wave = {key: table[key] for key in WAVE_KEYS if key in table}
    if isinstance(wave.get("frequency"), str):
        wave["frequency"] = parse_frequency(wave["frequency"])
    file, positions, notices = None, None, list[str]()
    if isinstance(given, Array):
        if wave or unit:
            raise InputError("An Array has its own wavelength. Give it with a label alone.")
        array, name = given, f"{len(given.positions)} sensors"
    else:
        name = text(os.fspath(given) if isinstance(given, os.PathLike) else given, "array")
        path = folder / os.path.expanduser(name)
        if not os.path.isfile(path) and CHOICE.fullmatch(name):
            if unit not in (None, "wavelengths"):
                raise InputError("A geometry's lengths are in wavelengths. Leave out its unit.")
            array = make_array(name, **wave)
        else:
            file = path
            array, positions, notices = _from_file(path, unit, wave)
    label = text(table.get("label", name), "An array's label")
    notices += manifold_of(array).notices
    sensors = _indices(array, label) if on_torus else array
    return StudyArray(label, sensors, file, positions, tuple(f"{label}: {n}" for n in notices))


def study_method(entry: object) -> StudyMethod:
    """Check a method's name, or a table of the options of `estimate`."""
    options: dict[str, Any] = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
    check_keys(options, METHOD_KEYS, "A method of the study")
    label = options.pop("label", None)
    flag(options.get("refine", True), "refine")
    chosen = checked_options(**options).method
    if label is None and set(options) - {"method"}:
        raise InputError(f"The method with {options} has no label. Give it one, to name its rows.")
    label = name_of(chosen) if label is None else label
    return StudyMethod(text(label, "A method's label"), options)


def _from_file(path: Path, unit: Any, wave: dict[str, Any]) -> tuple[Array, RealArray, list[str]]:
    if unit not in (None, "m", "cm", "mm", "wavelengths"):
        raise InputError(f"The unit {unit!r} is unknown. Use m, cm, mm or wavelengths.")
    positions, notices = read_positions(path, unit="m" if unit == "wavelengths" else unit)
    if not {"wavelength", "frequency"} & set(wave):
        if unit != "wavelengths":
            raise InputError(
                f'{path.name} has no wavelength. Write it as {{ array = "{path.name}", wavelength '
                '= 0.125 }, or with a frequency, or with unit = "wavelengths".'
            )
        wave = {**wave, "wavelength": 1.0}
    wavelength = wavelength_and_speed(*(wave.get(key) for key in WAVE_KEYS[:3]))[0]
    scale = wavelength if unit == "wavelengths" and wavelength else 1.0
    return Array(positions * scale, **wave), positions, list(notices)


def _indices(array: Array, label: str) -> IntArray:
    lattice = manifold_of(array).lattice
    if lattice is None or array.gains is not None or array.coupling is not None:
        raise InputError(
            f"Frequencies need sensors on a lattice, with no gains or coupling, and {label} is not "
            'such an array. Use domain = "directions".'
        )
    return lattice.indices
