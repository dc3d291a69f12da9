"""Everything that a plugin may import, beside the names in `gridless_aoa`."""

from gridless_aoa._model.toeplitz import lattice_atoms, lattice_indices
from gridless_aoa._plugins.interfaces import (
    Backend,
    Decomposer,
    Geometry,
    Method,
    Relaxation,
    Sensing,
)
from gridless_aoa._plugins.program import Program, Solution
from gridless_aoa._plugins.registry import hookimpl
from gridless_aoa._types import ComplexArray, IntArray, RealArray, Shape

__all__ = [
    "Backend",
    "ComplexArray",
    "Decomposer",
    "Geometry",
    "IntArray",
    "Method",
    "Program",
    "RealArray",
    "Relaxation",
    "Sensing",
    "Shape",
    "Solution",
    "hookimpl",
    "lattice_atoms",
    "lattice_indices",
]
