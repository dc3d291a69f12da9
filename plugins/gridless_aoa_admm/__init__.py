"""The native backend `admm`."""

from gridless_aoa.plugin import Backend, hookimpl
from gridless_aoa_admm._backend import AdmmBackend

__all__ = ["AdmmBackend"]


@hookimpl
def gridless_aoa_plugins() -> list[Backend]:
    """Offer the backend with default settings."""
    return [AdmmBackend()]
