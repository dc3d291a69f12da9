"""The kind of plugin that places sensors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from gridless_aoa._registry.base import Plugin
from gridless_aoa._types import RealArray


class Geometry(Plugin, ABC):
    """Turns parameters into sensor positions."""

    @abstractmethod
    def positions(self, *args: Any, **parameters: Any) -> RealArray:
        """Return ``(N, 3)`` positions in wavelengths. Declare each parameter as a keyword."""

    def normals(self, positions: RealArray) -> RealArray | None:
        """Return the ``(N, 3)`` ways that sensors at its positions face, if the shape has any."""
        return None
