"""A band of frequencies as an observation. Each bin has its own level of noise."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gridless_aoa._estimation.observation import Observation, scaled
from gridless_aoa._estimation.spectra import Spectra, bin_energies
from gridless_aoa._fitting.detection import ENDLESS, freedom
from gridless_aoa._fitting.diagnosis import Diagnosis
from gridless_aoa._fitting.projection import Projection, energy_of
from gridless_aoa._notice import Notice
from gridless_aoa._responses.manifold import Manifold, combined
from gridless_aoa._types import ComplexArray, RealArray

FAINTEST_BIN = 1e-3
"""Bins are scaled to equal power, down to this share of the mean. Fainter ones hold leakage."""

REWEIGHTINGS = 2
"""Once the sources are found, bins are scaled to equal noise, so that empty ones do not blur."""

NOISE_FREEDOM = 40
"""Bins pool their residuals until they have so many degrees of freedom, or the weights scatter."""

CLEANEST_BIN = 1e-4
"""A bin's noise counts as at least this share of its power, so that no one bin decides alone."""

SAMPLED_BINS = 8
"""A method that takes one bin at a time gets the strongest in each of so many parts of the band."""


@dataclass(frozen=True, eq=False)
class BandObservation(Observation):
    """``columns`` are the ``spectra``, each bin over the root of its entry in ``levels``."""

    spectra: Spectra
    levels: RealArray
    manifold_for: Callable[[RealArray], Manifold]
    reweightings: int = 0

    silence = Notice("no-data", "The data are all zero in the band.")

    @property
    def power(self) -> float:
        return super().power * energy_of(self.spectra.columns) / self.manifold.outputs

    def through(self, matrix: ComplexArray, notice: str) -> Observation:
        """The bins are scaled to equal power again."""
        spectra = dataclasses.replace(self.spectra, columns=matrix @ self.spectra.columns)
        columns, levels = _whitened(spectra, _floored(bin_energies(spectra.columns)))
        return dataclasses.replace(
            self,
            manifold=combined(self.manifold, matrix),
            columns=columns,
            notices=(*self.notices, notice),
            spectra=spectra,
            levels=levels,
            plain=self.as_given,
            cells=None,
        )

    def rewhitened(self, fit: Projection) -> Observation | None:
        """Scale each bin by what the fit leaves there and in its neighbours."""
        from scipy.ndimage import uniform_filter1d

        if self.reweightings == REWEIGHTINGS:
            return None
        bins, energies = len(self.levels), bin_energies(self.spectra.columns)
        left = freedom(self.manifold, self.spectra.snapshots, len(fit))
        width = 2 * math.ceil((NOISE_FREEDOM * bins / left - 1) / 2) + 1
        smooth = uniform_filter1d(self.levels * bin_energies(fit.residual), min(width, bins))
        noise = np.maximum(smooth, CLEANEST_BIN * _floored(energies))
        columns, levels = _whitened(self.spectra, noise)
        return dataclasses.replace(
            self, columns=columns, levels=levels, reweightings=self.reweightings + 1
        )

    def restated(self, diagnosis: Diagnosis, fit: Projection) -> Diagnosis:
        """Sum each source's power, and the noise, over the bins.

        At low frequencies the atoms are alike, and least squares gives them huge opposite
        amplitudes. A ridge at the level of the residual keeps those from counting as power.
        """
        plain, outputs = self.as_given, self.manifold.outputs
        assert isinstance(plain, BandObservation)
        heard = plain.manifold.atoms(fit.points) @ fit.amplitudes
        left = energy_of(plain.spectra.columns - np.sqrt(self.levels)[:, None, None] * heard)
        ridge = fit.gram.diagonal(0, 1, 2).real.mean() * fit.energy
        ridge /= outputs * energy_of(fit.atoms @ fit.amplitudes) + 1e-300
        amplitudes = np.linalg.solve(fit.gram + ridge * np.eye(len(fit)), fit.gram @ fit.amplitudes)
        return dataclasses.replace(
            diagnosis,
            powers=(self.levels @ np.vecdot(amplitudes, amplitudes).real)[None],
            noise=np.array([left / (plain.manifold.outputs - len(fit))]),
            residual=np.sqrt([left / energy_of(plain.spectra.columns)]),
        )

    def bins(self) -> Iterator[tuple[str, Observation]]:
        energies = bin_energies(self.spectra.columns)
        for part in np.array_split(np.arange(len(energies)), min(SAMPLED_BINS, len(energies))):
            best = part[energies[part].argmax()]
            if energies[best] > FAINTEST_BIN * energies.mean():
                yield f"{self.spectra.frequencies[best]:.4g} Hz", self.one_bin(best)

    def one_bin(self, index: int) -> Observation:
        """Return a bin as narrowband data, whose power is its share of the band's."""
        spectra = self.spectra
        manifold = self.manifold_for(spectra.frequencies[[index]])
        columns = spectra.columns[index] * (self.scales * math.sqrt(spectra.snapshots))
        return scaled(manifold, columns, self.snapshots, None, self.unmodelled, self.notices)


def observe_bins(
    spectra: Spectra,
    scale: float,
    manifold_for: Callable[[RealArray], Manifold],
    *,
    highest: float,
    unmodelled: float = 0.0,
    notices: tuple[str, ...] = (),
) -> Observation:
    """Scale the bins to equal power. They are in units of ``scale``, up to ``highest`` hertz."""
    manifold, energies = manifold_for(spectra.frequencies), bin_energies(spectra.columns)
    heard = energies.sum() > manifold.outputs * np.finfo(float).eps ** 2
    columns, levels = (
        _whitened(spectra, _floored(energies)) if heard else (spectra.columns, energies)
    )
    # The spread of frequency within a bin leaves structure of its own, which is no fault.
    unmodelled += manifold.response.sharpness.trace() * (spectra.smear / highest) ** 2
    observation = BandObservation(
        manifold=manifold,
        columns=columns,
        snapshots=None if spectra.snapshots == ENDLESS else spectra.snapshots,
        scales=np.array(scale * heard),
        samples=None,
        unmodelled=unmodelled,
        notices=manifold.notices + (notices if heard else ()),
        spectra=spectra,
        levels=levels,
        manifold_for=manifold_for,
    )
    return observation if manifold.bins > 1 else observation.one_bin(0)


def _whitened(spectra: Spectra, shape: RealArray) -> tuple[ComplexArray, RealArray]:
    """Return the bins at a mean power of one, and their levels, which follow ``shape``."""
    powers = bin_energies(spectra.columns) / spectra.columns.shape[1]
    levels = shape * (powers / shape).mean() / spectra.snapshots
    return spectra.columns / np.sqrt(levels)[:, None, None], levels


def _floored(energies: RealArray) -> RealArray:
    return np.maximum(energies, FAINTEST_BIN * energies.mean())
