"""Everything that a plugin may import, beside the names in `gridless_aoa`."""

from gridless_aoa._fitting.detection import noise_peak
from gridless_aoa._fitting.peaks import beam_power, find_peaks
from gridless_aoa._limits import MAX_SENSORS
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._model.toeplitz import lattice_atoms, lattice_indices
from gridless_aoa._plugins.interfaces import (
    Backend,
    Decomposer,
    Geometry,
    Method,
    Relaxation,
    Sensing,
)
from gridless_aoa._plugins.problem import Fit, Problem, Statistics, VirtualArray
from gridless_aoa._plugins.program import Program, Solution
from gridless_aoa._plugins.real_form import RealForm
from gridless_aoa._plugins.registry import hookimpl, resolve
from gridless_aoa._plugins.scaled_program import ScaledProgram
from gridless_aoa._types import ComplexArray, IntArray, RealArray, Shape

__all__ = [
    "MAX_SENSORS",
    "Backend",
    "ComplexArray",
    "Decomposer",
    "Fit",
    "Geometry",
    "IntArray",
    "Manifold",
    "Method",
    "Problem",
    "Program",
    "RealArray",
    "RealForm",
    "Relaxation",
    "ScaledProgram",
    "Sensing",
    "Shape",
    "Solution",
    "Statistics",
    "VirtualArray",
    "beam_power",
    "find_peaks",
    "hookimpl",
    "lattice_atoms",
    "lattice_indices",
    "noise_peak",
    "resolve",
]
