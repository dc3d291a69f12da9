"""Everything that a plugin may import, beside the names in `gridless_aoa`."""

from gridless_aoa._limits import MAX_SENSORS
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
from gridless_aoa._plugins.real_form import RealForm, ScaledProgram
from gridless_aoa._plugins.registry import hookimpl
from gridless_aoa._types import ComplexArray, IntArray, RealArray, Shape

__all__ = [
    "MAX_SENSORS",
    "Backend",
    "ComplexArray",
    "Decomposer",
    "Geometry",
    "IntArray",
    "Method",
    "Program",
    "RealArray",
    "RealForm",
    "Relaxation",
    "ScaledProgram",
    "Sensing",
    "Shape",
    "Solution",
    "hookimpl",
    "lattice_atoms",
    "lattice_indices",
]
