"""An example plugin package: a geometry, an element, a reader and a backend."""

from aoa_example.backend import ClarabelBackend
from aoa_example.element import Piston
from aoa_example.geometry import Spiral
from aoa_example.reader import NistSphere
from gridless_aoa.plugin import Backend, Element, Geometry, Reader, hookimpl

__all__ = ["ClarabelBackend", "NistSphere", "Piston", "Spiral"]


@hookimpl
def gridless_aoa_plugins() -> list[Geometry | Element | Reader | Backend]:
    """Offer each plugin with its default settings."""
    return [Spiral(), Piston(), NistSphere(), ClarabelBackend()]
