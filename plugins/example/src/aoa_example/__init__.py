"""An example plugin package: the geometry `spiral`, element `piston` and backend `clarabel`."""

from aoa_example.backend import ClarabelBackend
from aoa_example.element import Piston
from aoa_example.geometry import Spiral
from gridless_aoa.plugin import Backend, Element, Geometry, hookimpl

__all__ = ["ClarabelBackend", "Piston", "Spiral"]


@hookimpl
def gridless_aoa_plugins() -> list[Geometry | Element | Backend]:
    """Offer each plugin with its default settings."""
    return [Spiral(), Piston(), ClarabelBackend()]
