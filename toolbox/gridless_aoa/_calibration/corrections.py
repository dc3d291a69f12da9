"""Gains, coupling and positions, fitted to known sources."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridless_aoa._arrays.array import Array
from gridless_aoa._calibration.descent import Correction, descend, misfits
from gridless_aoa._calibration.networks import (
    changed,
    coupling_of,
    gains_of,
    outputs_of,
    recoupled,
    regained,
)
from gridless_aoa._calibration.references import References, path_leads
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

UNHEARD = 1e-2
"""A sensor that should get less than this share of the mean power says nothing of its gain."""

CLEARLY_BETTER = 0.5
"""Gains go after a known coupling, against the convention, if that cuts the misfit to this."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A calibrated array."""

    array: Array
    converged: bool = True


def whitened_atoms(references: References, array: Array) -> ComplexArray:
    """Return the responses to the references, with the gains and the coupling of this array."""
    return references.whitening * outputs_of(array, references.signals)


def unheard(signals: ComplexArray) -> BoolArray:
    """Mark the sensors that get next to nothing of these ``(M, B, sensors)`` signals."""
    powers = np.abs(signals) ** 2
    shares = (powers / (powers.mean(axis=-1, keepdims=True) + 1e-300)).mean(axis=1)
    return shares.max(axis=0) < UNHEARD


def first_factors(vectors: ComplexArray, atoms: ComplexArray, weights: RealArray) -> ComplexArray:
    """Return the g for which ``g * atoms`` is most like the vectors, over the last axis but one.

    It is the leading singular vector of their ratios. Leading axes are kept.
    """
    units = atoms / (np.linalg.norm(atoms, axis=-1, keepdims=True) + 1e-150)
    sizes = np.sqrt((weights[..., None] * np.abs(units) ** 2).sum(axis=-2)) + 1e-150
    ratios = np.sqrt(weights)[..., None] * vectors * units.conj() / sizes[..., None, :]
    return np.linalg.svd(ratios, full_matrices=False)[2][..., 0, :] / sizes


def fit_gains(references: References) -> Fit:
    """Fit the gains. Receivers come after a known coupling, so try them there too."""
    before = _fit_gains(references, after_coupling=False)
    if references.array.coupling is None:
        return before
    after = _fit_gains(references, after_coupling=True)
    left = [
        np.median(references.mean(misfits(references.vectors, whitened_atoms(references, a))))
        for a in (before.array, after.array)
    ]
    return after if references.distinct > 1 and left[1] < CLEARLY_BETTER * left[0] else before


def _fit_gains(references: References, *, after_coupling: bool) -> Fit:
    array, whitening = references.array, references.whitening
    signals: ComplexArray = gains_of(array) * references.signals
    vectors, mixing = references.vectors, None
    if after_coupling or array.coupling is None:
        signals = whitened_atoms(references, array)
        deaf = unheard(references.signals if array.coupling is None else signals)
    else:
        mixing, deaf = whitening[:, None] * array.coupling, unheard(references.signals)
        vectors = vectors @ np.linalg.pinv(mixing).T
    factors = np.ones(signals.shape[-1], complex)
    if mixing is None or len(mixing) == len(factors):
        flat = [each[..., ~deaf].reshape(references.trust.size, -1) for each in (vectors, signals)]
        factors[~deaf] = first_factors(flat[0], flat[1], references.trust.ravel())
    parameters, converged = descend(references, _Gains(factors * signals * ~deaf, mixing))
    factors *= _factors(parameters)
    heard = factors[~deaf]
    factors[deaf] = np.median(np.abs(heard)) * np.exp(1j * np.angle(heard.sum()))
    return Fit(regained(array, factors, after_coupling=after_coupling), converged)


def fit_coupling(references: References) -> Fit:
    """Fit a full matrix. Where the references say little, it stays near that of the gains."""
    start = fit_gains(references).array
    model = _Coupling(whitened_atoms(references, start), gains_of(start) * references.signals)
    parameters, converged = descend(references, model)
    added = model.matrix(parameters) / references.whitening[:, None]
    return Fit(recoupled(start, (coupling_of(start) + added) * gains_of(start)), converged)


def fit_positions(references: References) -> Fit:
    """Fit the positions and the gains together. The array's centre stays where it is."""
    start = fit_gains(references).array
    model = _Positions(references, start)
    parameters, converged = descend(references, model)
    moved = changed(start, positions=model.positions(parameters))
    return Fit(regained(moved, _factors(parameters)), converged)


def _factors(parameters: RealArray) -> ComplexArray:
    """Return the gains that each row's first two parameters stand for."""
    return np.asarray(1 + parameters[:, 0] + 1j * parameters[:, 1], complex)


class _Gains(Correction):
    """Each signal times one plus a complex number."""

    shrunk = np.zeros(2, bool)

    def __init__(self, signals: ComplexArray, mixing: ComplexArray | None) -> None:
        self._signals, self.mixing, self.rows = signals, mixing, signals.shape[-1]

    def atoms(self, parameters: RealArray) -> ComplexArray:
        signals = self._signals * _factors(parameters)
        return signals if self.mixing is None else signals @ self.mixing.T

    def slopes(self, parameters: RealArray) -> ComplexArray:
        return self._signals.reshape(-1, self.rows).T[..., None] * [1, 1j]


class _Coupling(Correction):
    """Each output plus a complex share of every sensor's signal."""

    def __init__(self, atoms: ComplexArray, signals: ComplexArray) -> None:
        self._atoms, self._signals, self.rows = atoms, signals, atoms.shape[-1]
        sizes = np.sqrt((np.abs(signals) ** 2).mean(axis=(0, 1)))
        self._scales = np.linalg.norm(atoms) / np.maximum(sizes, UNHEARD * sizes.max())
        self._scales /= np.sqrt(atoms.size)
        self.shrunk = np.ones(2 * len(sizes), bool)

    def matrix(self, parameters: RealArray) -> ComplexArray:
        real, imaginary = np.split(parameters, 2, axis=1)
        return (real + 1j * imaginary) * self._scales

    def atoms(self, parameters: RealArray) -> ComplexArray:
        return self._atoms + self._signals @ self.matrix(parameters).T

    def slopes(self, parameters: RealArray) -> ComplexArray:
        signals = (self._signals * self._scales).reshape(1, -1, len(self._scales))
        return np.concatenate([signals, 1j * signals], axis=-1)


class _Positions(Correction):
    """A complex gain, and a shift in radians of the shortest wave."""

    shrunk = np.array([False, False, True, True, True])

    def __init__(self, references: References, start: Array) -> None:
        self._references, self._positions = references, start.positions
        self._signals, self.rows = gains_of(start) * references.signals, len(start.positions)
        if start.coupling is None:
            self._signals = self._signals * references.whitening
        else:
            self.mixing = references.whitening[:, None] * start.coupling
        self._metres = float(references.wavelengths.min()) / (2 * np.pi)
        self._wavenumbers = 2 * np.pi / references.wavelengths[:, None]
        self._leads = path_leads(start.positions, references.directions, references.distances)

    def positions(self, parameters: RealArray) -> RealArray:
        shifts = self._metres * parameters[:, 2:]
        return self._positions + shifts - shifts.mean(axis=0)

    def atoms(self, parameters: RealArray) -> ComplexArray:
        signals = self._moved(parameters) * _factors(parameters)
        return signals if self.mixing is None else signals @ self.mixing.T

    def slopes(self, parameters: RealArray) -> ComplexArray:
        moved, references = self._moved(parameters)[..., None], self._references
        offsets = self.positions(parameters) - self._positions.mean(axis=0)
        rays = references.directions[:, None] - offsets / references.distances[:, None, None]
        rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
        turning = 1j * self._metres * self._wavenumbers[..., None] * rays[:, None]
        gains = _factors(parameters)[:, None]
        slopes = np.concatenate([moved * [1, 1j], moved * gains * turning], axis=-1)
        return slopes.reshape(-1, self.rows, 5).swapaxes(0, 1)

    def _moved(self, parameters: RealArray) -> ComplexArray:
        directions, distances = self._references.directions, self._references.distances
        leads = path_leads(self.positions(parameters), directions, distances)
        spreading = (1 - self._leads / distances[:, None]) / (1 - leads / distances[:, None])
        turns = np.exp(1j * self._wavenumbers * (leads - self._leads)[:, None])
        return self._signals * spreading[:, None] * turns
