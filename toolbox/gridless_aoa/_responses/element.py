"""The kind of plugin that gives a sensor's gain, and the gains of an array of such sensors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from gridless_aoa._errors import PluginError
from gridless_aoa._registry.base import Plugin
from gridless_aoa._registry.registry import name_of
from gridless_aoa._responses.directive import Directivity
from gridless_aoa._responses.response import Rays
from gridless_aoa._spaces.angles import local_frames
from gridless_aoa._types import ComplexArray, RealArray


class Element(Plugin, ABC):
    """A sensor's gain against direction and frequency.

    Directions are in the sensor's own frame: +x is its normal, and +y is level.
    """

    @abstractmethod
    def response(self, directions: RealArray, wavelengths: RealArray) -> RealArray | ComplexArray:
        """Return the amplitude gains for ``(M, 3)`` unit vectors and ``(F, 1)`` metres.

        They are ``(F, M)``, or ``(M,)`` if the same at every wavelength. They leave out the phase
        that the sensor's position gives.
        """

    def near_response(
        self, directions: RealArray, distances: RealArray, wavelengths: RealArray
    ) -> RealArray | ComplexArray:
        """Return the same for sources ``(M,)`` metres away, if that differs. Some may be inf."""
        return self.response(directions, wavelengths)

    def mounted(
        self, positions: RealArray, normals: RealArray | None
    ) -> tuple[Element, RealArray | None]:
        """Return the element and the normals, for sensors at these ``(N, 3)`` metres.

        It is for a body that carries all the sensors, such as a sphere. The ``normals`` are
        ``(N, 3)`` unit vectors, if the user or the geometry gave any.
        """
        return self, normals


class ElementGains(Directivity):
    """The ``elements``, one for each sensor, each turned to its row of ``normals``."""

    def __init__(
        self, elements: Sequence[Element], normals: RealArray, wavelengths: RealArray
    ) -> None:
        rows: dict[int, list[int]] = {}
        for row, element in enumerate(elements):
            rows.setdefault(id(element), []).append(row)
        self._groups = [(elements[each[0]], np.array(each)) for each in rows.values()]
        self.common = len(rows) == 1 and bool(np.allclose(normals, normals[0], rtol=0, atol=1e-12))
        self._frames = np.concatenate([normals[:, None], local_frames(normals)], axis=1)
        self._wavelengths = wavelengths[:, None]

    def gains(self, directions: RealArray, rays: Rays | None = None) -> ComplexArray:
        if rays is None:
            frames = self._frames[:1] if self.common else self._frames
            local, distances = directions[..., None, :, :] @ frames.mT, None
        else:
            local, distances = rays[0] @ self._frames.mT, rays[1] * self._wavelengths.min()
        if len(self._groups) == 1:
            return self._ask(self._groups[0][0], local, distances)
        gains = np.empty((*local.shape[:-3], len(self._wavelengths), *local.shape[-3:-1]), complex)
        for element, rows in self._groups:
            own = None if distances is None else distances[..., rows, :]
            gains[..., rows, :] = self._ask(element, local[..., rows, :, :], own)
        return gains

    def _ask(self, element: Element, local: RealArray, distances: RealArray | None) -> ComplexArray:
        flat, wavelengths = local.reshape(-1, 3), self._wavelengths
        if len(flat) == 0:
            return np.empty((*local.shape[:-3], 1, *local.shape[-3:-1]), complex)
        if distances is None:
            values = np.asarray(element.response(flat, wavelengths))
        else:
            values = np.asarray(element.near_response(flat, distances.ravel(), wavelengths))
        shapes = (len(flat),), (1, len(flat)), (len(wavelengths), len(flat))
        numeric = values.dtype.kind in "iufc"
        if values.shape not in shapes or not numeric or not np.isfinite(values).all():
            raise PluginError(
                f"The element {name_of(element)!r} did not return finite gains of shape "
                f"{shapes[0]} or {shapes[2]}. Report this to its author, and choose another."
            )
        return np.moveaxis(values.astype(complex).reshape(-1, *local.shape[:-1]), 0, -3)
