"""An example plugin package: the geometry `spiral` and the backend `clarabel`."""

from aoa_example.backend import ClarabelBackend
from aoa_example.geometry import Spiral
from gridless_aoa.plugin import Backend, Geometry, hookimpl

__all__ = ["ClarabelBackend", "Spiral"]


@hookimpl
def gridless_aoa_plugins() -> list[Geometry | Backend]:
    """Offer each plugin with its default settings."""
    return [Spiral(), ClarabelBackend()]
