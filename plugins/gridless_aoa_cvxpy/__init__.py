"""The backend `cvxpy-scs`."""

from gridless_aoa.plugin import Backend, hookimpl
from gridless_aoa_cvxpy._backend import ScsBackend

__all__ = ["ScsBackend"]


@hookimpl
def gridless_aoa_plugins() -> list[Backend]:
    """Offer the backend with default settings."""
    return [ScsBackend()]
