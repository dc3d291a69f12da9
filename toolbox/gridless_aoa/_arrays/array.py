"""A sensor array, as the user describes it."""

from __future__ import annotations

import inspect
import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._arrays.geometry import Geometry
from gridless_aoa._arrays.saving import save_array
from gridless_aoa._arrays.sensors import ElementChoice, checked_normals, mounted_elements
from gridless_aoa._checks import finite_array, number, read_only
from gridless_aoa._errors import InputError
from gridless_aoa._files.units import METRES_IN, typed_unit
from gridless_aoa._limits import MAX_APERTURE, MAX_SENSORS
from gridless_aoa._registry.choice import parse_choice
from gridless_aoa._registry.registry import name_of, resolve
from gridless_aoa._responses.directive import Directivity
from gridless_aoa._responses.element import Element, ElementGains
from gridless_aoa._responses.measured import MeasuredGains
from gridless_aoa._responses.pattern import Pattern, check_pattern
from gridless_aoa._spaces.aperture import unit_advice
from gridless_aoa._types import ComplexArray, RealArray

SPEED_OF_LIGHT = 299_792_458.0

SAME_CARRIER = 1e-2
"""Two carriers within this share of each other are the same one, rounded."""

LOWEST_RADIO = 100e3
"""In hertz. Below it a radio wave is over 3 km long, so the waves are probably sound."""


class Array:
    """Sensor positions, and what turns a direction into their response.

    A source in the direction of the unit vector u gives the outputs
    ``coupling @ (gains * element(u) * exp(j 2π positions @ u / wavelength))``.

    Parameters
    ----------
    positions
        ``(N, 3)``, or ``(N, 2)`` in the xy-plane, in metres. Sensors may share a position.
    wavelength
        In metres. Give 1 for positions in wavelengths.
    frequency, speed
        In hertz and metres a second, in place of ``wavelength``. With a frequency the speed
        defaults to that of light. `estimate_wideband` needs the speed alone.
    facing
        Only directions with ``u @ facing >= 0`` are searched.
    gains
        ``(N,)`` known complex gains.
    coupling
        A known ``(N, N)`` mutual coupling, or an ``(outputs, N)`` combining matrix.
    element
        What the sensors are: an element plugin such as ``"cardioid"``, or a list with one for each
        sensor. Or a measured `Pattern`, which is the whole response. By default they are isotropic.
    normals
        The way that each element faces: ``(N, 3)``, or ``(3,)`` for all. By default, ``facing``.
    """

    positions: RealArray
    wavelength: float | None
    speed: float | None
    facing: RealArray | None
    gains: ComplexArray | None
    coupling: ComplexArray | None
    element: ElementChoice
    normals: RealArray | None
    _elements: list[Element] | None

    def __init__(
        self,
        positions: ArrayLike,
        *,
        wavelength: float | None = None,
        frequency: float | None = None,
        speed: float | None = None,
        facing: ArrayLike | None = None,
        gains: ArrayLike | None = None,
        coupling: ArrayLike | None = None,
        element: ElementChoice = None,
        normals: ArrayLike | None = None,
    ) -> None:
        positions = _checked_positions(positions)
        wavelength, speed = wavelength_and_speed(wavelength, frequency, speed)
        facing = None if facing is None else _checked_facing(facing)
        normals = None if normals is None else checked_normals(normals, len(positions))
        elements = None
        if element is not None and not isinstance(element, Pattern):
            elements, normals = mounted_elements(element, positions, normals, facing, wavelength)
        vars(self).update(
            positions=positions,
            wavelength=wavelength,
            speed=speed,
            facing=facing,
            gains=None if gains is None else _checked_gains(gains, len(positions)),
            coupling=None if coupling is None else checked_coupling(coupling, len(positions)),
            element=tuple(element) if isinstance(element, list | np.ndarray) else element,
            normals=normals,
            _elements=elements,
        )
        check_wavelengths(self, np.array([] if wavelength is None else [wavelength]))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"An Array does not change. Build a new one with the other {name}.")

    def __repr__(self) -> str:
        scale = f"wavelength={self.wavelength:g}" if self.wavelength else f"speed={self.speed:g}"
        return f"<Array of {len(self.positions)} sensors, {scale}>"

    @property
    def outputs(self) -> int:
        """The number of rows of the data: the sensors, unless ``coupling`` combines them."""
        return len(self.positions if self.coupling is None else self.coupling)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole array to exactly this path, for `load_array` to read.

        An element is saved by its name and options, so it must be an installed plugin.

        Examples
        --------
        >>> make_array("cube", side=4, element="cardioid").save("cube.aoa")  # doctest: +SKIP
        """
        save_array(path, vars(self))


RESERVED = ("wavelength", "frequency", "speed", "facing", "gains", "coupling")
"""The keywords of `make_array` that no geometry may have as a parameter."""


def make_array(
    geometry: str | Geometry,
    /,
    *,
    wavelength: float | None = None,
    frequency: float | None = None,
    speed: float | None = None,
    facing: ArrayLike | None = None,
    gains: ArrayLike | None = None,
    coupling: ArrayLike | None = None,
    element: ElementChoice = None,
    normals: ArrayLike | None = None,
    unit: str | None = None,
    **parameters: Any,
) -> Array:
    """Build an `Array` from a geometry plugin and its ``parameters``.

    The geometry's lengths are in wavelengths, and the wavelength is 1 unless it, or a frequency,
    is given. With a ``unit`` such as ``"m"`` or ``"mm"``, the lengths are in that. The other
    keywords are those of `Array`, and ``normals`` defaults to the geometry's. The name may carry
    parameters, as in ``"cube:side=4"``.
    """
    if isinstance(geometry, str) and ":" in geometry:
        geometry, typed = parse_choice(geometry)
        if clash := [key for key in typed if key in parameters or key in RESERVED]:
            raise InputError(
                f"{clash[0]} is not a new parameter of the geometry. Give it once, and an "
                "option of the array as an option of its own."
            )
        parameters |= typed
    plugin = resolve(Geometry, geometry)
    signature = inspect.signature(plugin.positions)
    sensors: dict[str, Any] = {"element": element, "normals": normals, "unit": unit}
    for name in sensors.keys() & signature.parameters.keys():  # a geometry's own come first
        parameters |= {name: value} if (value := sensors.pop(name)) is not None else {}
    metres = METRES_IN.get(typed_unit(sensors.pop("unit", None)) or "")
    if metres is not None:
        _check_lengths_given(signature, parameters)
    elif wavelength is None and frequency is None:
        wavelength = 1.0
    wavelength, speed = wavelength_and_speed(wavelength, frequency, speed)
    try:
        signature.bind(**parameters)
        positions = np.asarray(plugin.positions(**parameters)) * np.array(metres or wavelength)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The geometry {name_of(plugin)!r} cannot be built: {error}. Its parameters are "
            f"{', '.join(signature.parameters)}."
        ) from error
    if sensors.get("normals") is None:
        sensors["normals"] = plugin.normals(_checked_positions(positions))
    return Array(
        positions,
        wavelength=wavelength,
        speed=speed,
        facing=facing,
        gains=gains,
        coupling=coupling,
        **sensors,
    )


def _check_lengths_given(signature: inspect.Signature, parameters: dict[str, Any]) -> None:
    """A default such as half a wavelength must not pass for half a metre."""
    lengths = [each for name, each in signature.parameters.items() if name in ("spacing", "radius")]
    missing = [each for each in lengths if parameters.get(each.name) is None]
    if missing and (missing == lengths or any(each.default is not None for each in missing)):
        raise InputError(
            f"The geometry's default {missing[0].name} is in wavelengths. Give the "
            f"{' or '.join(each.name for each in missing)}, or leave out unit, or --unit."
        )


def checked_array(array: object) -> Array:
    """Return ``array`` if it is an `Array`."""
    if not isinstance(array, Array):
        raise InputError(
            f"The array is a {type(array).__name__}. Wrap the positions first: "
            "Array(positions, wavelength=...)."
        )
    return array


def check_wavelengths(array: Array, wavelengths: RealArray) -> None:
    """Refuse an array that cannot serve at these wavelengths, or that is absurd in size there."""
    if isinstance(array.element, Pattern):
        check_pattern(array.element, array.positions, wavelengths, array.speed or SPEED_OF_LIGHT)
    extent = float(np.ptp(array.positions, axis=0).max())
    if extent == 0 and array.element is None:
        raise InputError(
            "All sensors have the same position, so they cannot tell directions apart. Correct "
            "the positions, or give directive elements that face different ways."
        )
    if extent == 0 or len(wavelengths) == 0:
        return
    aperture = extent / float(wavelengths.min())
    if not 1 / MAX_APERTURE <= aperture <= MAX_APERTURE:
        raise InputError(
            f"The array is {aperture:.3g} wavelengths across, and the limits are "
            f"{1 / MAX_APERTURE:g} and {MAX_APERTURE:,.0f}. "
            + unit_advice(aperture, aperture / math.sqrt(len(array.positions)))
        )


def directivity_of(array: Array, wavelengths: RealArray) -> Directivity | None:
    """Return the gains of the array's elements or pattern, if it has either."""
    if isinstance(array.element, Pattern):
        speed = array.speed or SPEED_OF_LIGHT
        return MeasuredGains(array.element, array.positions, wavelengths, speed)
    if array._elements is None:
        return None
    normals = (
        np.eye(1, 3).repeat(len(array.positions), 0) if array.normals is None else array.normals
    )
    return ElementGains(array._elements, normals, wavelengths)


def _checked_positions(positions: ArrayLike) -> RealArray:
    values = finite_array(positions, "positions", real=True)
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        hint = ", so transpose these" if values.ndim == 2 and len(values) in (2, 3) else ""
        raise InputError(
            f"The positions have shape {values.shape}. Give one row of x, y and z (or x and y) "
            f"for each sensor{hint}."
        )
    if not 2 <= len(values) <= MAX_SENSORS:
        raise InputError(f"There are {len(values):,} sensors. Give from 2 to {MAX_SENSORS:,}.")
    return read_only(np.pad(values.astype(float), [(0, 0), (0, 3 - values.shape[1])]))


def wavelength_and_speed(
    wavelength: float | None, frequency: float | None, speed: float | None
) -> tuple[float | None, float | None]:
    if wavelength is None and frequency is None and speed is None:
        raise InputError(
            "The array has no wavelength. Give the wavelength in metres (1 for positions in "
            "wavelengths), or the frequency and, unless the waves are radio, their speed."
        )
    if wavelength is not None:
        wavelength = number(wavelength, "The wavelength", low=0)
    if speed is not None:
        speed = number(speed, "The speed", low=0)
    if frequency is None:
        return wavelength, speed
    speed = speed or SPEED_OF_LIGHT
    implied = speed / number(frequency, "The frequency", low=0)
    if wavelength is not None and not math.isclose(wavelength, implied, rel_tol=1e-6):
        raise InputError(
            f"The wavelength is {wavelength:g} m, but the frequency and speed give {implied:g} m. "
            "Give either the wavelength or the frequency."
        )
    return implied, speed


def _checked_facing(facing: ArrayLike) -> RealArray:
    vector = finite_array(facing, "components of facing", real=True).astype(float)
    if vector.shape != (3,) or not vector.any():
        raise InputError(f"facing is {facing!r}. Give a non-zero vector (x, y, z).")
    return read_only(vector / math.hypot(*vector))


def _checked_gains(gains: ArrayLike, sensors: int) -> ComplexArray:
    values = finite_array(gains, "gains").astype(complex)
    if values.shape != (sensors,):
        raise InputError(
            f"The gains have shape {values.shape}. Give one for each of {sensors} sensors."
        )
    if not values.all():
        raise InputError(
            f"Sensor {np.argmin(np.abs(values))} has gain zero. Remove it and its row of the data."
        )
    return read_only(values)


def checked_coupling(coupling: ArrayLike, sensors: int) -> ComplexArray:
    matrix = finite_array(coupling, "entries of coupling").astype(complex)
    if matrix.ndim != 2 or matrix.shape[1] != sensors or not 2 <= len(matrix) <= sensors:
        raise InputError(
            f"The coupling has shape {matrix.shape}. Give (outputs, {sensors}), with from 2 to "
            f"{sensors} outputs."
        )
    if np.linalg.matrix_rank(matrix) < len(matrix):
        raise InputError(
            "The coupling has rows that depend on the others. Remove them and their rows of the "
            "data."
        )
    return read_only(matrix)
