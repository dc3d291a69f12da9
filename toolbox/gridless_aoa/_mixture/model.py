"""A mixture of complex angular central Gaussians, fitted by expectation-maximisation (EM).

After whitening, a cell of source k is that source's atom, of norm one, with the signal-to-noise
ratio κ in white noise. With c the squared correlation of the cell and the atom, and
ρ = κ / (1 + κ), the density of the cell's direction on M outputs is::

    (1 − ρ) / (1 − ρ c)^M

Two more classes hold the cells of no source: the diffuse field, whose density is one, and the
sensors' own noise. The classes' shares change from one spell of time to the next.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridless_aoa._fitting.descent import damped_step
from gridless_aoa._mixture.cells import squared
from gridless_aoa._mixture.onsets import Onsets
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import ComplexArray, RealArray

NOISES = 2
"""The classes that come before the sources."""

PRIOR_CELLS = 2.0
"""Each spell's shares are drawn toward the recording's, as if by so many more cells."""

CLEAREST = 1e4
"""The highest κ. Single precision resolves no more."""

FAINTEST = 0.1
"""A cell's beam counts as having at least this share of the power that chance gives it."""


def log_densities(correlations: RealArray, snr: float, outputs: int) -> RealArray:
    """Return the logarithm of the density above."""
    values = correlations * (-snr / (1 + snr))
    values += 1
    np.log(values, out=values)
    values *= -outputs
    values -= math.log1p(snr)
    return values


def unit_atoms(manifold: Manifold, points: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """Return ``(bins, outputs, K)`` atoms of norm one, and the part of their slopes across them."""
    atoms, slopes = manifold.slopes(points)
    norms = np.sqrt(squared(atoms).sum(axis=1, keepdims=True)) + 1e-150
    atoms, slopes = atoms / norms, slopes.reshape(*atoms.shape, manifold.unknowns)
    slopes = slopes - atoms[..., None] * np.einsum("bmk,bmki->bki", atoms.conj(), slopes)[:, None]
    return atoms, slopes / norms[..., None]


@dataclass(frozen=True, eq=False)
class Mixture:
    """Sources at ``points``, with κ as ``snr`` and ``(spells, classes)`` prior ``shares``."""

    onsets: Onsets
    points: RealArray
    shares: RealArray
    snr: float

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def geometry(self) -> tuple[ComplexArray, ComplexArray]:
        return unit_atoms(self.onsets.manifold, self.points)

    @cached_property
    def beams(self) -> ComplexArray:
        """``(bins, kept, K)``: the correlation of each cell with each atom."""
        return self.onsets.rows @ self.geometry[0].astype(np.complex64)

    @cached_property
    def correlations(self) -> RealArray:
        return np.minimum(squared(self.beams), 1)

    @cached_property
    def expectation(self) -> tuple[RealArray, RealArray, RealArray]:
        """Return better shares, and with them each cell's posteriors and its log density."""
        return self.at_snr(self.snr)

    def at_snr(self, snr: float) -> tuple[RealArray, RealArray, RealArray]:
        """Return the `expectation` for another κ."""
        onsets = self.onsets
        densities, scales = class_densities(
            self.correlations, onsets.hiss, snr, onsets.manifold.outputs
        )
        before = posteriors_of(densities, self.shares.take(onsets.spells, axis=0))[0]
        counts = onsets.by_spell @ before.reshape(onsets.spells.size, -1) + 1e-9
        counts += PRIOR_CELLS * counts.sum(axis=0) / counts.sum()
        shares = counts / counts.sum(axis=1, keepdims=True)
        posteriors, sums = posteriors_of(densities, shares.take(onsets.spells, axis=0))
        return shares, posteriors, np.log(sums) + scales

    @cached_property
    def owned(self) -> RealArray:
        """``(bins, kept, K)``: how much of each cell's weight each source has."""
        return self.expectation[1][..., NOISES:] * self.onsets.weights[..., None]

    @cached_property
    def pulls(self) -> ComplexArray:
        """``(bins, kept, K)`` factors that turn each cell into its part of a source's response."""
        least = FAINTEST / self.onsets.manifold.outputs
        return self.beams.conj() * (self.owned / (self.correlations + least))

    @cached_property
    def responses(self) -> ComplexArray:
        """``(bins, outputs, K)``: the sum of each source's cells, each over its own beam.

        These are relative transfer functions. An echo that is weaker than the direct sound turns
        them to either side in turn as the frequency rises, so it averages out. The likelihood's own
        weights favour the frequencies at which the two add up, and lean toward the echo.
        """
        return (self.onsets.rows.mT @ self.pulls).conj()

    @cached_property
    def strengths(self) -> RealArray:
        """``(bins, K)``: the size of the `responses` along the atoms."""
        return np.vecdot(self.geometry[0].mT, self.responses.mT).real

    @cached_property
    def signals(self) -> ComplexArray:
        """``(K, bins, outputs, 1)``: the `responses` as one snapshot each, with equal noise."""
        sizes = np.sqrt(np.abs(self.strengths))[:, None] + 1e-15
        return np.moveaxis(self.responses / sizes, -1, 0)[..., None]

    @cached_property
    def curvatures(self) -> RealArray:
        """``(bins, K, unknowns, unknowns)``: how fast each bin's pull on a point falls with it."""
        slopes = self.geometry[1].transpose(0, 2, 1, 3)
        return (slopes.conj().mT @ slopes).real * self.strengths[..., None, None]

    @cached_property
    def gradients(self) -> RealArray:
        """``(bins, K, unknowns)``: each bin's pull on the points."""
        return np.einsum("bmki,bmk->bki", self.geometry[1].conj(), self.responses).real

    def improved(self, steps: int) -> Mixture:
        """Take steps of EM."""
        mixture, manifold = self, self.onsets.manifold
        for _ in range(steps):
            points = mixture.points[:, None]
            gradient, curvature = mixture.gradients.sum(axis=0), mixture.curvatures.sum(axis=0)
            moved = manifold.move(points, damped_step(manifold, points, gradient, curvature, 1e-6))
            mixture = Mixture(self.onsets, moved[:, 0], mixture.expectation[0], mixture._next_snr())
        return mixture

    def with_source(self, point: RealArray) -> Mixture:
        """Add a source, with an even share of the cells."""
        shares = self.expectation[0]
        added = np.full((len(shares), 1), 1 / (len(self) + NOISES), np.float32)
        shares = np.hstack([shares * (1 - added), added])
        return Mixture(self.onsets, np.vstack([self.points, point]), shares, self.snr)

    def _next_snr(self) -> float:
        """The likelihood is stationary where 1 + κ is M times the mean of c / (1 − ρ c)."""
        ratios = self.correlations / (1 - self.snr / (1 + self.snr) * self.correlations)
        mean = float(np.vdot(self.owned, ratios) / (self.owned.sum() + 1e-30))
        outputs = self.onsets.manifold.outputs
        return float(np.clip(outputs * mean - 1, outputs / 2, CLEAREST))


def class_densities(
    correlations: RealArray, hiss: RealArray, snr: float, outputs: int
) -> tuple[RealArray, RealArray]:
    """Return the cells' densities in each class over their highest, and the logarithm of that."""
    logs = np.zeros((*hiss.shape, NOISES + correlations.shape[-1]), np.float32)
    logs[..., 1], logs[..., NOISES:] = hiss, log_densities(correlations, snr, outputs)
    scales = np.maximum.reduce(np.moveaxis(logs, -1, 0).copy())
    return np.exp(logs - scales[..., None]), scales


def posteriors_of(densities: RealArray, shares: RealArray) -> tuple[RealArray, RealArray]:
    """Return each cell's chance of each class, and its density in the mixture."""
    joint = densities * shares
    sums = joint @ np.ones(joint.shape[-1], joint.dtype) + 1e-30
    return joint / sums[..., None], sums
