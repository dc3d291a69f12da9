"""Where one more source raises the likelihood most: the peak of ``aᴴ Σ⁻¹ R Σ⁻¹ a / aᴴ Σ⁻¹ a``."""

from __future__ import annotations

import numpy as np

from gridless_aoa.plugin import Manifold, RealArray
from gridless_aoa_standard._methods.likelihood import Model
from gridless_aoa_standard._methods.whitener import row_energies

CHEAP_SCAN = 64
"""Up to so many outputs, a whole scan costs less than the refinement that follows it."""

MAIN_LOBE = 4.0
"""In squared beamwidths. A uniform aperture has its first null at 3.3."""

PROBES = 8
"""Atoms whose weighted norms agree at so many points across the grid have one norm everywhere."""


class Scanner:
    """Finds the next source for models of one covariance."""

    def __init__(self, manifold: Manifold) -> None:
        self.manifold = manifold
        self._latest: tuple[Model, RealArray] | None = None

    def peak(self, model: Model, level: float) -> RealArray:
        """Return the point, ``(1, D)``. One that exceeds ``level`` may come from the last scan."""
        if (point := self._standing_peak(model, level)) is not None:
            return point
        heard = self.manifold.scan(model.whitener.solved(model.whitened))
        ratios = heard / np.maximum(self.expected(model), 1e-30)
        self._latest = (model, ratios) if self.manifold.outputs > CHEAP_SCAN else None
        return self.manifold.grid()[ratios.argmax(), None]

    def _standing_peak(self, model: Model, level: float) -> RealArray | None:
        """Return the last scan's highest peak that has no source yet, unless it was a sidelobe."""
        if self._latest is None:
            return None
        (earlier, ratios), grid = self._latest, self.manifold.grid()
        for point in model.points:
            ratios = ratios * (self.manifold.separations(grid, point) > MAIN_LOBE)
        point = grid[ratios.argmax(), None]
        atom = self.manifold.atoms(point)
        (ratio, power), (_, before) = model.beam(atom), earlier.beam(atom)
        return point if ratio > level and power > before / 2 else None

    def expected(self, model: Model) -> RealArray:
        """Return ``aᴴ Σ⁻¹ a / ‖a‖²`` on the grid.

        It is ``aᴴ D⁻¹ a / ‖a‖²`` for the noise D, less a scan of one column for each source. That
        serves if the first term is constant, and few points lose their precision in the difference.
        """
        manifold, whitener, grid = self.manifold, model.whitener, self.manifold.grid()
        if manifold.outputs > CHEAP_SCAN and (whole := self._constant_norm(model.noise)):
            taken = manifold.scan(whitener.taken) if len(model.points) else np.zeros(len(grid))
            values, near = whole - taken, (taken > whole / 2).nonzero()[0]
            if len(near) <= manifold.outputs:
                atoms = manifold.atoms(grid[near])
                values[near] = row_energies(whitener(atoms).T) / row_energies(atoms.T)
                return values
        return manifold.scan(whitener.matrix().conj().T)

    def _constant_norm(self, noise: RealArray) -> float | None:
        grid = self.manifold.grid()
        squares = np.abs(self.manifold.atoms(grid[:: max(len(grid) // PROBES, 1)])) ** 2
        norms = (1 / noise) @ squares / (squares.sum(axis=0) + 1e-300)
        return float(norms[0]) if np.allclose(norms, norms[0], atol=0) else None
