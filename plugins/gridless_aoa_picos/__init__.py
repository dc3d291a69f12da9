"""The backends `picos-mosek` and `picos-cvxopt`."""

from gridless_aoa.plugin import Backend, hookimpl
from gridless_aoa_picos._backend import CvxoptBackend, MosekBackend

__all__ = ["CvxoptBackend", "MosekBackend"]


@hookimpl
def gridless_aoa_plugins() -> list[Backend]:
    """Offer the backends with default settings."""
    return [MosekBackend(), CvxoptBackend()]
