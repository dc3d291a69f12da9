"""The sparse methods: the fewest atoms, the cheapest, and one for each time-frequency cell."""

from gridless_aoa.plugin import Method, hookimpl
from gridless_aoa_sparse._atomic import Atomic
from gridless_aoa_sparse._l0 import L0
from gridless_aoa_sparse._mixture import Mixture

__all__: list[str] = []


@hookimpl
def gridless_aoa_plugins() -> list[Method]:
    return [L0(), Atomic(), Mixture()]
