"""Exponentials: plane waves on isotropic sensors, and frequencies on integer indices."""

from __future__ import annotations

import functools
import math
from functools import cached_property

import numpy as np

from gridless_aoa._compiled import Complexes3, Reals1, Reals2, Reals3, kernel
from gridless_aoa._lattices.lattice import Lattice, distinct_rows, find_lattice
from gridless_aoa._lattices.toeplitz import fast_lengths
from gridless_aoa._responses.beams import (
    BLOCK_VALUES,
    MAX_TRANSFORM,
    STORED_VALUES,
    Beamformer,
    Beams,
    DirectBeams,
    LatticeBeams,
    NufftBeams,
)
from gridless_aoa._responses.response import BLIND_GAIN, Network, Response, Scan
from gridless_aoa._spaces.space import Space
from gridless_aoa._spaces.sphere import principal_axes
from gridless_aoa._types import ComplexArray, IntArray, RealArray

FFT_PADDING = 4
"""With this padding, the nearest FFT bin is nearer than half a scan step."""

NUFFT_COST = 64
"""For each point, a non-uniform FFT takes about as long as a direct sum over so many sensors."""

STORED_TABLES = 8
"""All bins together keep this many times what one narrowband scan may."""


class PlaneWave(Response):
    """``exp(j 2π p·u)``, for positions p in wavelengths.

    In a band, those are the shortest wavelengths, and ``shares`` are the bins' frequencies over
    the highest.
    """

    plane_wave = unit_modulus = True

    def __init__(self, positions: RealArray, shares: RealArray | None = None) -> None:
        self.shares, self.bins = shares, 1 if shares is None else len(shares)
        self.origin = self._centre(positions)
        self.coordinates = positions - self.origin
        self._wavenumbers = np.ascontiguousarray(2 * np.pi * self.coordinates)
        self._bin_shares = np.ones(1) if shares is None else np.array(shares, float)
        spread = 2 * np.pi * (positions - positions.mean(axis=0))
        self.sharpness = spread.T @ spread / len(positions)
        self.unmodelled = float(4 * np.pi * np.finfo(float).eps * np.linalg.norm(self.origin)) ** 2

    @cached_property
    def distinct(self) -> int:  # type: ignore[override]
        return len(distinct_rows(self.coordinates)[0])

    def steering(self, points: RealArray) -> ComplexArray:
        return self._waves(points, np.empty((*points.shape[:-1], 0, points.shape[-1])))[0]

    def rough_steering(self, points: RealArray) -> ComplexArray:
        radians = self._wavenumbers @ points.mT
        if self.shares is not None:
            radians = self.shares[:, None, None] * radians[..., None, :, :]
        radians = radians.astype(np.float32)
        return np.cos(radians) + 1j * np.sin(radians)

    def jacobian(self, points: RealArray, space: Space) -> tuple[ComplexArray, ComplexArray]:
        return self._waves(points, space.tangents(points))

    def phases(self, points: RealArray) -> ComplexArray:
        return np.exp(2j * np.pi * (points @ self.origin))

    @cached_property
    def lattice(self) -> Lattice | None:
        return find_lattice(self.coordinates)

    @cached_property
    def aliased(self) -> bool:
        from gridless_aoa._lattices.aliasing import is_aliased

        return is_aliased(self.coordinates[distinct_rows(self.coordinates)[0]], self.lattice)

    def fast_scan(self, grid: RealArray, network: Network) -> Scan:
        budget = (
            STORED_VALUES if self.shares is None else STORED_TABLES * STORED_VALUES // self.bins
        )
        shares = [1.0] if self.shares is None else self.shares.tolist()
        each = [self._beams(grid, share, budget) for share in shares]
        weights = [self._inverse_norms(beams, network) for beams in each]

        def scan(data: ComplexArray) -> RealArray:
            signals = network.adjoint(data)
            if self.shares is None:
                return each[0].power(signals) * weights[0]
            parts = zip(each, weights, np.moveaxis(signals, -3, 0), strict=True)
            return functools.reduce(np.add, (beams.power(part) * w for beams, w, part in parts))

        return scan

    def beamformer(self, grid: RealArray, network: Network) -> Beamformer:
        beams = self._beams(grid, 1.0, STORED_VALUES)
        scales = np.sqrt(self._inverse_norms(beams, network), dtype=np.float32)

        def formed(rows: ComplexArray) -> ComplexArray:
            signals = network.adjoint(rows.T).T.astype(np.complex64, copy=False)
            return beams.form(signals) * scales if scales.ndim else beams.form(signals * scales)

        return formed

    @property
    def scan_cost(self) -> float:
        axes, rank = principal_axes(self.coordinates)
        fits = NufftBeams.grid_cells(self.coordinates @ axes[:rank].T) < MAX_TRANSFORM
        return min(super().scan_cost, NUFFT_COST if fits else math.inf)

    def _centre(self, positions: RealArray) -> RealArray:
        return positions.mean(axis=0)

    def _waves(self, points: RealArray, tangents: RealArray) -> tuple[ComplexArray, ComplexArray]:
        *frames, count, unknowns, size = tangents.shape
        sensors, sets = len(self._wavenumbers), math.prod(frames)
        if size != self._wavenumbers.shape[1]:
            raise ValueError(f"A point has {self._wavenumbers.shape[1]} numbers, not {size}.")
        waves = np.empty((sets * self.bins, sensors, count), complex)
        slopes = np.empty((sets * self.bins, sensors, count * unknowns), complex)
        _write_waves(
            self._wavenumbers,
            self._bin_shares,
            np.ascontiguousarray(points, float).reshape(sets, count, size),
            np.ascontiguousarray(tangents).reshape(sets, count * unknowns, size),
            waves,
            slopes,
        )
        shape = (*frames, sensors) if self.shares is None else (*frames, self.bins, sensors)
        return waves.reshape(*shape, count), slopes.reshape(*shape, count * unknowns)

    def _inverse_norms(self, beams: Beams, network: Network) -> RealArray | float:
        if network.coupling is None:
            ones = np.ones((len(self.coordinates), 1), complex)
            return 1 / float(np.linalg.norm(network.apply(ones))) ** 2
        norms = beams.power(network.adjoint(np.eye(len(network.coupling), dtype=complex)))
        return 1 / np.maximum(norms, BLIND_GAIN * norms.max())

    def _beams(self, grid: RealArray, share: float, budget: int) -> Beams:
        """Choose the cheapest scan at this share of the frequency."""
        coordinates = share * self.coordinates
        direct_cost = len(grid) * len(coordinates)
        if direct_cost > budget:
            most_cells = min(direct_cost, MAX_TRANSFORM)
            if self.lattice is not None:
                lengths = fast_lengths(FFT_PADDING * side for side in self.lattice.shape)
                if math.prod(lengths) < most_cells:
                    nearest = np.rint(share * grid @ self.lattice.basis.T * lengths).astype(int)
                    bins = np.ravel_multi_index(tuple(nearest.T), lengths, mode="wrap")
                    return LatticeBeams(self.lattice.indices, lengths, np.asarray(bins))
            axes, rank = principal_axes(self.coordinates)
            spanned = coordinates @ axes[:rank].T
            if (
                direct_cost > STORED_VALUES
                and rank <= 3
                and NufftBeams.grid_cells(spanned) < most_cells / self.bins
            ):
                return NufftBeams(spanned, grid @ axes[:rank].T)
        return DirectBeams(coordinates, grid, budget)


@kernel
def _write_waves(
    wavenumbers: Reals2,
    shares: Reals1,
    points: Reals3,
    tangents: Reals3,
    waves: Complexes3,
    slopes: Complexes3,
) -> None:
    """Write each bin's waves for each set of points, and their derivatives along the tangents."""
    sensors, size = wavenumbers.shape
    for index in range(len(waves)):
        row, share = index // len(shares), shares[index % len(shares)]
        for source in range(points.shape[1]):
            unknowns = tangents.shape[1] // points.shape[1]
            for sensor in range(sensors):
                phase = 0.0
                for axis in range(size):
                    phase += wavenumbers[sensor, axis] * points[row, source, axis]
                cosine, sine = math.cos(share * phase), math.sin(share * phase)
                waves[index, sensor, source] = complex(cosine, sine)
                for column in range(source * unknowns, (source + 1) * unknowns):
                    rate = 0.0
                    for axis in range(size):
                        rate += share * wavenumbers[sensor, axis] * tangents[row, column, axis]
                    slopes[index, sensor, column] = complex(-rate * sine, rate * cosine)


class Exponentials(PlaneWave):
    """``exp(j 2π n·f)``, for integer indices n. It scans the bins of an FFT."""

    def __init__(self, indices: IntArray) -> None:
        super().__init__(indices.astype(float))
        self.indices = indices - indices.min(axis=0)

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.indices, np.eye(self.indices.shape[1]), 0.0)

    @cached_property
    def aliased(self) -> bool:
        from gridless_aoa._lattices.subarray import generates_lattice

        return not generates_lattice(self.indices)

    def _centre(self, positions: RealArray) -> RealArray:
        """Whole offsets keep the atoms periodic, which the mean would not."""
        return np.rint(positions.mean(axis=0))

    def _beams(self, grid: RealArray, share: float, budget: int) -> Beams:
        if len(grid) * len(self.indices) <= BLOCK_VALUES:  # where an FFT's call is its cost
            return DirectBeams(self.coordinates, grid, budget)
        lengths = np.rint(1 / (1 - grid[-1])).astype(int)
        return LatticeBeams(self.indices % lengths, tuple(lengths.tolist()))
