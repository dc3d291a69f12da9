"""Takes a channel's samples through the pipeline, and measures their diffuse share."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gridless_aoa._arrays.sounder import Sounder
from gridless_aoa._channels.paths import Paths
from gridless_aoa._channels.squint import without_squint
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.data import compress
from gridless_aoa._estimation.observation import Observation, scaled
from gridless_aoa._estimation.options import Options
from gridless_aoa._estimation.pipeline import run
from gridless_aoa._fitting.detection import counted
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.scattering import scattering_of
from gridless_aoa._responses.manifold import Manifold, no_points
from gridless_aoa._types import ComplexArray


@dataclass(frozen=True, eq=False)
class Fitting:
    """``rounding`` is the share of the energy that the samples' type may have changed."""

    sounder: Sounder
    manifold: Manifold
    options: Options
    rounding: float

    def paths(self, table: ComplexArray) -> tuple[Paths, bool]:
        """Fit ``(outputs, snapshots)`` samples. Tell whether they had squint, too.

        Scatterers that keep still repeat in every snapshot, and so do errors of the model. Then
        the snapshots count only for the independent signals in them.
        """
        if table.shape[1] == 1 or not (peak := float(np.abs(table).max())):
            return self._fitted(table)
        squares = LeastSquares(self.manifold, np.divide(table, peak, dtype=complex), table.shape[1])
        if not 0 < (rank := squares.rank) <= table.shape[1] / 2:
            return self._fitted(table)
        vectors, energies = squares.principal[0][:, :rank], squares.principal[1][:rank]
        try:
            found, wide = self._fitted(vectors * (peak * np.sqrt(energies)))
        except InputError:  # the method needs more snapshots
            return self._fitted(table)
        if not found.diffuse_share:  # so a faint path that fades may show in the rest
            return self._fitted(table)
        signals = (vectors / np.sqrt(energies)).conj().T @ squares.data
        explained = (1 - found.residual**2) * float(energies.sum()) / squares.total
        return replace(
            found,
            amplitudes=found.amplitudes @ signals,
            powers=found.powers * rank / table.shape[1],
            residual=math.sqrt(max(1 - explained, 0)),
        ), wide

    def _fitted(self, table: ComplexArray) -> tuple[Paths, bool]:
        manifold, options, error = self.manifold, self.options, self.rounding
        if corrected := without_squint(self.sounder, manifold, table, error, options.false_alarm):
            table, error = corrected[0], error + corrected[1]
        seen = scaled(manifold, compress(table), table.shape[1], table, error, ())
        found = run(seen, replace(options, named=True), Paths)
        return _with_diffuse_share(found, seen, options.noise_variance), corrected is not None


def _with_diffuse_share(found: Paths, seen: Observation, given: float | None) -> Paths:
    """The residual is the white noise and the diffuse part. The user's figure may be rough."""
    if not seen.power:
        return found
    squares = LeastSquares(seen.manifold, seen.columns, counted(seen.snapshots))
    if len(found) == 0:
        floor = scattering_of(squares, squares.at(no_points(seen.manifold))).floor
        found = replace(found, noise_variance=floor * seen.power)
    left = found.residual**2 * squares.total / squares.freedom(len(found))
    noise = found.noise_variance / seen.power
    diffuse = left - noise if left - noise > 1e-9 * left + 1e-18 else 0.0  # beyond rounding
    return replace(
        found,
        diffuse_share=diffuse and diffuse / max(1 - noise, diffuse),
        noise_variance=found.noise_variance if given is None else given,
    )
