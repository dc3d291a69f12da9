"""The built-in geometries, sensing matrices, relaxations, decomposers and methods."""

from gridless_aoa.plugin import (
    Decomposer,
    Geometry,
    Method,
    Relaxation,
    Sensing,
    hookimpl,
)
from gridless_aoa_standard import decomposers, geometries, interpolation, relaxations, selection
from gridless_aoa_standard.methods import covariance, esprit, l0, sdp, spectral

__all__: list[str] = []


@hookimpl
def gridless_aoa_plugins() -> list[Geometry | Sensing | Relaxation | Decomposer | Method]:
    return [
        *geometries.GEOMETRIES,
        selection.Selection(),
        interpolation.Interpolation(),
        relaxations.L1(),
        relaxations.L2L1(),
        relaxations.Rank(),
        decomposers.Joint(),
        decomposers.Vandermonde(),
        l0.L0(),
        sdp.Sdp(),
        covariance.CovarianceFit(),
        spectral.Bartlett(),
        spectral.Capon(),
        spectral.Music(),
        esprit.Esprit(),
    ]
