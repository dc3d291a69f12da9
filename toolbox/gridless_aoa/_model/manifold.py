"""The array manifold: how the outputs respond to a source anywhere in the search space."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gridless_aoa._checks import read_only
from gridless_aoa._errors import InputError
from gridless_aoa._limits import MAX_SCAN_POINTS
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

if TYPE_CHECKING:
    from gridless_aoa._model.beams import Beams
    from gridless_aoa._model.lattice import Lattice

SCAN_STEP = 0.65
"""Spacing of the scan in beamwidths. A source between its points loses a fifth of its power."""

BLIND_GAIN = 1e-6
"""Share of the peak response below which a combining network counts as blind in a direction."""


class Manifold(ABC):
    """The response ``a(x) = C exp(j 2π P x)`` to a source at the point x.

    A point is a unit vector toward the source for `estimate`, and a vector of frequencies for
    `estimate_frequencies`. Methods written against this class serve both.

    Attributes
    ----------
    coordinates
        P, ``(sensors, D)``: positions in wavelengths, or indices, about their mean.
    outputs
        The number of rows of the data.
    unknowns
        The number of real unknowns in one point.
    physical
        True if the points are directions.
    """

    unknowns: int
    physical: bool
    _bands = 1

    def __init__(
        self, coordinates: RealArray, gains: ComplexArray | None, coupling: ComplexArray | None
    ) -> None:
        self._origin = coordinates.mean(axis=0)
        self.coordinates = coordinates - self._origin
        self._gains, self._coupling = gains, coupling
        self.outputs = len(coordinates if coupling is None else coupling)
        self._wavenumbers = 2 * np.pi * self.coordinates
        # The main lobe's power falls as exp(-d' S d) at an offset d: this S defines a beamwidth.
        self._sharpness = self._wavenumbers.T @ self._wavenumbers / len(coordinates)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scanners"}

    @property
    @abstractmethod
    def lattice(self) -> Lattice | None:
        """The lattice under the sensors, if any: ``indices``, ``basis``, ``shape``, ``error``."""

    def atoms(self, points: RealArray) -> ComplexArray:
        """Return the ``(outputs, K)`` responses to ``(K, D)`` points."""
        return self.combine(np.exp(1j * self._phases(points)))

    def slopes(self, points: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the atoms, and ``(outputs, K * unknowns)`` derivatives for the steps of `move`."""
        waves = np.exp(1j * self._phases(points))
        *frames, count, size = points.shape
        tangents = self._tangents(points).reshape(*frames, count * self.unknowns, size)
        slopes = self._phases(tangents) * (1j * waves).repeat(self.unknowns, axis=-1)
        return self.combine(waves), self.combine(slopes)

    @abstractmethod
    def move(self, points: RealArray, steps: RealArray) -> RealArray:
        """Take ``(K, unknowns)`` steps from the points, without leaving the search space."""

    @abstractmethod
    def locate(self, frequencies: RealArray, basis: RealArray) -> RealArray:
        """Return the points x whose ``basis @ x`` lies nearest each frequency, modulo one."""

    def combine(self, signals: ComplexArray) -> ComplexArray:
        """Apply C, the gains and then the coupling, to ``(sensors, columns)`` signals."""
        if self._gains is not None:
            signals = self._gains[:, None] * signals
        return signals if self._coupling is None else self._coupling @ signals

    def grid(self) -> RealArray:
        """Return the ``(G, D)`` points that `scan` visits. They cover the search space."""
        return self._scan_points

    def scan(self, data: ComplexArray) -> RealArray:
        """Return ``‖aᴴ data‖² / ‖a‖²`` at each point of `grid`, in single precision."""
        beams, weight = self._scanners[0]
        return beams.power(self._uncombine(data)) * weight

    def capacity(self, snapshots: int | None) -> int:
        """Return the most sources that have fewer unknowns than the data have real numbers."""
        if snapshots is None:
            return self.outputs - 1
        per_source = 2 * snapshots * self._bands
        return (per_source * self.outputs - 1) // (per_source + self.unknowns)

    def held(self, points: RealArray, steps: RealArray) -> BoolArray:
        """Mark the parts of ``steps`` that push against an edge of the search space."""
        return np.zeros(steps.shape, bool)

    def _weighted(self, weights: RealArray) -> Self:
        """Return the same array with each output multiplied by its weight."""
        other = copy.copy(self)
        if self._coupling is not None:
            other._coupling = weights[:, None] * self._coupling
        else:
            other._gains = weights * (1 + 0j if self._gains is None else self._gains)
        return other

    def _phases(self, vectors: RealArray) -> RealArray:
        return self._wavenumbers @ vectors.mT

    def _pool(self, values: RealArray, keep: int) -> RealArray:
        """Sum over the frequency bins, if any: the axis before the last ``keep``."""
        return values

    def _mirror_starts(self, points: RealArray) -> RealArray | None:
        """Return where else to look for each source, if its rival may hide in its main lobe."""
        return None

    def _preference(self, points: RealArray) -> RealArray:
        """Rank points that have the same atom: the highest is the one to report."""
        return -np.linalg.norm(self._offsets(points, np.zeros_like(points)), axis=-1)

    def _uncombine(self, data: ComplexArray) -> ComplexArray:
        if self._coupling is not None:
            data = self._coupling.conj().T @ data
        return data if self._gains is None else self._gains.conj()[:, None] * data

    @cached_property
    def _scanners(self) -> list[tuple[Beams, RealArray | float]]:
        """For each frequency bin: what forms its beams, and ``1 / ‖a‖²`` at the grid."""
        beams = self._make_beams()
        return [(beams, self._inverse_norms(beams))]

    def _inverse_norms(self, beams: Beams) -> RealArray | float:
        if self._coupling is None:
            return 1 / float(np.linalg.norm(self.combine(np.ones((self.outputs, 1), complex))) ** 2)
        norms = beams.power(self._uncombine(np.eye(self.outputs, dtype=complex)))
        return 1 / np.maximum(norms, BLIND_GAIN * norms.max())

    @cached_property
    def _scan_points(self) -> RealArray:
        return read_only(self._cover(SCAN_STEP))

    def _check_cover(self, points: float, remedy: str) -> None:
        if points > MAX_SCAN_POINTS:
            raise InputError(
                f"Searching this array would take {points:.3g} scan points, and the limit is "
                f"{MAX_SCAN_POINTS:,}. {remedy}"
            )

    def _separations(self, points: RealArray, others: RealArray) -> RealArray:
        """Return the squared distances in beamwidths, with broadcasting."""
        offsets = self._offsets(points, others)
        return np.vecdot(offsets @ self._sharpness, offsets)

    def _offsets(self, points: RealArray, others: RealArray) -> RealArray:
        return points - others

    def _reference_phases(self, points: RealArray) -> ComplexArray:
        """Return the factors that refer atoms to the user's origin in place of the centre."""
        return np.exp(2j * np.pi * (points @ self._origin))

    @cached_property
    def _unmodelled(self) -> float:
        """The share of a source's energy that no point of the search space may explain."""
        return float(4 * np.pi * np.finfo(float).eps * np.linalg.norm(self._origin)) ** 2

    @cached_property
    def _longest_step(self) -> float:
        """A step longer than the widest beam has left the range of any local model."""
        widths = np.linalg.eigvalsh(self._sharpness)[::-1][: self.unknowns]
        return 1.5 / math.sqrt(max(widths[-1], 9.0))

    @abstractmethod
    def _make_beams(self) -> Beams: ...

    @property
    @abstractmethod
    def _aliased(self) -> bool:
        """Whether distinct points have the same atom, apart from a mirror image or a cone."""

    @property
    @abstractmethod
    def _extents(self) -> tuple[float, ...]:
        """The search space's size in beamwidths, in each dimension from 0 up."""

    @abstractmethod
    def _cover(self, step: float) -> RealArray:
        """Return points about ``step`` beamwidths apart."""

    @abstractmethod
    def _tangents(self, points: RealArray) -> RealArray:
        """Return ``(K, unknowns, D)``: how each unit step of `move` displaces each point."""

    @abstractmethod
    def _error_covariance(
        self, points: RealArray, covariance: RealArray, *, linear: bool = False
    ) -> RealArray:
        """Convert each point's covariance from the steps of `move` to the units of the result.

        ``linear`` keeps to first order, as a bound must, even where that diverges.
        """

    @abstractmethod
    def _distances(self, points: RealArray, others: RealArray) -> RealArray:
        """Return distances in the units of the result, with broadcasting."""

    @abstractmethod
    def _random_points(self, count: int, generator: np.random.Generator) -> RealArray:
        """Draw points uniformly from the search space."""

    @abstractmethod
    def _describe(self, point: RealArray) -> str:
        """Name a point in a sentence."""
