"""The method ``l0``: a search for the fewest sources that explain the data."""

from gridless_aoa.plugin import Method, hookimpl
from gridless_aoa_sparse._l0 import L0

__all__: list[str] = []


@hookimpl
def gridless_aoa_plugins() -> list[Method]:
    return [L0()]
