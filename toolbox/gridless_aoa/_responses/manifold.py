"""The array manifold: a space joined to a response."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gridless_aoa._checks import read_only
from gridless_aoa._errors import InputError
from gridless_aoa._lattices.lattice import Lattice
from gridless_aoa._limits import MAX_DOUBTFUL_WORK, MAX_SCAN_POINTS
from gridless_aoa._notice import coded
from gridless_aoa._responses.response import Network, Response, Scan
from gridless_aoa._responses.table_scan import TableScan
from gridless_aoa._spaces.aperture import ABSURD_SPACING, spacing_of
from gridless_aoa._spaces.space import Space
from gridless_aoa._types import BoolArray, ComplexArray, IntArray, RealArray

BAND_PASSES = 2
"""A band is fitted again as its bins are reweighted, so it takes about so many times the scans."""


class Manifold:
    """The steering vector, or atom, a(x) of a source at the point x, and where x can be.

    A point is a unit vector toward the source for `estimate`, and a vector of frequencies for
    `estimate_frequencies`. Methods written against this class serve both. The toolbox builds it.

    Attributes
    ----------
    outputs
        The number of rows of the data.
    unknowns
        The number of real unknowns in one point.
    physical
        True if the points are directions.
    bins
        The number of frequency bins. If there are several, atoms and data have an axis for them
        before the outputs.
    plane_wave
        True if an atom is ``combine(exp(j 2π P x))``, times a factor common to all outputs.
    near_field
        True if a point has a fourth number, its nearness. P then has a column of zeros for it.
    factors
        The manifolds whose Kronecker product this is, or none: of a channel, or a large lattice.
    """

    factors: tuple[Manifold, ...]
    unknowns: int
    physical: bool
    bins: int
    plane_wave: bool
    near_field: bool

    def __init__(
        self,
        space: Space,
        response: Response,
        network: Network,
        notices: tuple[str, ...] = (),
        curved: Manifold | None = None,
        unlimited: Manifold | None = None,
        *,
        factors: tuple[Manifold, ...] = (),
        rows: IntArray | None = None,
    ) -> None:
        # The first six are for the core. Plugins keep to the members that the manual lists. Two are
        # wider models: at any distance, and without the user's limits. `rows` is the output at each
        # place of the factors' product, if they are not in that order.
        self.space, self.response, self.network = space, response, network
        self.notices, self.curved, self.unlimited = notices, curved, unlimited
        self.factors, self._rows, self.bins = factors, rows, response.bins
        self.outputs = response.sensors if network.coupling is None else network.coupling.shape[-2]
        self.unknowns, self.physical = space.unknowns, space.physical
        self.plane_wave, self.near_field = response.plane_wave, response.near_field

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scan"}

    @property
    def coordinates(self) -> RealArray:
        """P, ``(sensors, D)``: positions in wavelengths, or indices, about their mean."""
        return self.response.coordinates

    @property
    def lattice(self) -> Lattice | None:
        """The lattice under the sensors, if there is one and the atoms are plane waves."""
        return self.response.lattice

    def atoms(self, points: RealArray) -> ComplexArray:
        """Return the ``(outputs, K)`` responses to ``(K, D)`` points."""
        return self.network.apply(self.response.steering(points))

    def slopes(self, points: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the atoms, and ``(outputs, K * unknowns)`` derivatives for the steps of `move`."""
        signals, slopes = self.response.jacobian(points, self.space)
        return self.network.apply(signals), self.network.apply(slopes)

    def combine(self, signals: ComplexArray) -> ComplexArray:
        """Apply C, the gains and then the coupling, to ``(sensors, columns)`` signals."""
        return self.network.apply(signals)

    def move(self, points: RealArray, steps: RealArray) -> RealArray:
        """Take ``(K, unknowns)`` steps from the points, without leaving the search space."""
        return self.space.move(points, steps)

    def held(self, points: RealArray, steps: RealArray) -> BoolArray:
        """Mark the parts of ``steps`` that push against an edge of the search space."""
        return self.space.held(points, steps)

    def separations(self, points: RealArray, others: RealArray) -> RealArray:
        """Return the squared distances in beamwidths, with broadcasting."""
        return self.space.separations(points, others)

    def locate(self, frequencies: RealArray, basis: RealArray) -> RealArray:
        """Return the points x whose ``basis @ x`` lies nearest each frequency, modulo one."""
        return self.space.locate(frequencies, basis)

    def grid(self) -> RealArray:
        """Return the ``(G, D)`` points that `scan` visits. They cover the search space."""
        return self._grid

    def scan(self, data: ComplexArray) -> RealArray:
        """Return ``‖aᴴ data‖² / ‖a‖²`` at each point of `grid`, in single precision."""
        return self._scan(data)

    def pool(self, values: RealArray, keep: int) -> RealArray:
        """Sum over the frequency bins, if there are several: the axis before the last ``keep``."""
        return values if self.bins == 1 else values.sum(axis=-1 - keep)

    def capacity(self, snapshots: int | None) -> int:
        """Return the most sources that have fewer unknowns than the data have real numbers."""
        outputs = min(self.outputs, self.response.distinct)
        if snapshots is None:
            return outputs - 1
        per_source = 2 * snapshots * self.bins
        return (per_source * outputs - 1) // (per_source + self.unknowns)

    @cached_property
    def _grid(self) -> RealArray:
        check_work(self, self.bins)
        return read_only(self.space.cover())

    @cached_property
    def _scan(self) -> Scan:
        by_bin = self.network.coupling is not None and self.network.coupling.ndim > 2
        fast = None if by_bin else self.response.fast_scan(self._grid, self.network)
        return fast or TableScan(self._rough_atoms, self._grid, self.bins * len(self.coordinates))

    def _rough_atoms(self, points: RealArray) -> ComplexArray:
        return self.network.apply(self.response.rough_steering(points))


def no_points(manifold: Manifold) -> RealArray:
    """Return the points of no sources."""
    return np.empty((0, manifold.space.size))


def tables_of(manifold: Manifold) -> Iterator[ComplexArray]:
    """Yield the grid's atoms in blocks, at norm one, for a manifold that is whitened by bin."""
    assert isinstance(manifold._scan, TableScan)
    return manifold._scan.tables()


def folded(manifold: Manifold, data: ComplexArray) -> ComplexArray:
    """Give ``(outputs, columns)`` data an axis for each factor, before that of the columns."""
    data = data if manifold._rows is None else data.take(manifold._rows, axis=0)
    return data.reshape(*(factor.outputs for factor in manifold.factors), -1)


def unfolded(manifold: Manifold, values: ComplexArray) -> ComplexArray:
    """Put rows that are in the order of the factors' product into that of the outputs."""
    if manifold._rows is None:
        return values
    data = np.empty_like(values)
    data[manifold._rows] = values
    return data


def check_work(manifold: Manifold, bins: int) -> None:
    """Refuse a long search over so many bins, if the array's size suggests a wrong unit.

    Such an array has far more beams than its sensors can tell apart.
    """
    for doubt in (notice for notice in coded(manifold.notices) if notice.code == "unit"):
        if spacing_of(manifold.coordinates[:, :3]) < ABSURD_SPACING:
            return
        points, sensors = manifold.space.cover_size, len(manifold.coordinates)
        cost = manifold.response.scan_cost if bins == 1 else BAND_PASSES * bins * sensors
        if points > (most := min(MAX_SCAN_POINTS, MAX_DOUBTFUL_WORK / cost)):
            each = f" in {bins:,} or more bins" * (bins > 1)
            narrow = "--distance, " * manifold.near_field + "--band, " * (bins > 1)
            raise InputError(
                f"Searching this array would take {points:.3g} scan points{each}, and the "
                f"limit for it is {most:.3g}. {doubt} "
                "The positions must be x, y and z, not angles. If all is right, narrow the "
                f"search with {narrow}--azimuth or --elevation."
            )


def combined(manifold: Manifold, matrix: ComplexArray) -> Manifold:
    """Return the same array, and its wider models, with a matrix applied to the outputs."""
    gains, coupling = manifold.network.gains, manifold.network.coupling
    network = Network(gains, matrix if coupling is None else matrix @ coupling)
    wider = (each and combined(each, matrix) for each in (manifold.curved, manifold.unlimited))
    return Manifold(manifold.space, manifold.response, network, manifold.notices, *wider)


def weighted(manifold: Manifold, weights: RealArray) -> Manifold:
    """Return the same array with each output multiplied by its weight."""
    gains, coupling = manifold.network.gains, manifold.network.coupling
    if coupling is not None:
        network = Network(gains, weights[:, None] * coupling)
    else:
        network = Network(weights * (1 + 0j if gains is None else gains))
    return Manifold(manifold.space, manifold.response, network, manifold.notices)
