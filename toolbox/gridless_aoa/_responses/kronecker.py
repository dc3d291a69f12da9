"""A response that is the Kronecker product of others, and sums over it that never form it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridless_aoa._lattices.lattice import Lattice
from gridless_aoa._lattices.toeplitz import lattice_indices
from gridless_aoa._notice import coded
from gridless_aoa._responses.manifold import Manifold, folded
from gridless_aoa._responses.product_scan import whole_scan
from gridless_aoa._responses.response import Network, Response, Scan
from gridless_aoa._spaces.product import Product, block_diagonal, slices_of
from gridless_aoa._spaces.space import Space
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

BLOCK_VALUES = 2**22
"""Sources are taken in groups whose partial sums hold at most so many values: 64 MiB."""


class Kronecker(Response):
    """One axis of the signals for each factor, with the last fastest.

    The whole vectors are for methods that need them. Least squares takes the factors one by one.
    """

    def __init__(self, factors: Sequence[Manifold]) -> None:
        self._factors = factors
        responses = [factor.response for factor in factors]
        bare = all(f.network.gains is None and f.network.coupling is None for f in factors)
        self.unit_modulus = self.plane_wave = bare and all(r.unit_modulus for r in responses)
        self.sharpness = block_diagonal([each.sharpness for each in responses])
        self.distinct = math.prod(min(f.outputs, f.response.distinct) for f in factors)
        self.unmodelled = sum(each.unmodelled for each in responses)

    @property
    def sensors(self) -> int:
        return math.prod(factor.outputs for factor in self._factors)

    @cached_property
    def coordinates(self) -> RealArray:  # type: ignore[override]
        return _joined([factor.coordinates[: factor.outputs] for factor in self._factors])

    @cached_property
    def lattice(self) -> Lattice | None:
        each = [factor.lattice for factor in self._factors if factor.lattice is not None]
        if not self.plane_wave or len(each) < len(self._factors):
            return None
        indices = _joined([own.indices for own in each])
        return Lattice(indices, block_diagonal([o.basis for o in each]), sum(o.error for o in each))

    @property
    def aliased(self) -> bool:
        return any(factor.response.aliased for factor in self._factors)

    def steering(self, points: RealArray) -> ComplexArray:
        return khatri_rao([factor.atoms(own) for factor, own in split(self._factors, points)])

    def jacobian(self, points: RealArray, space: Space) -> tuple[ComplexArray, ComplexArray]:
        each = [with_slopes(factor, own) for factor, own in split(self._factors, points)]
        picked = [own[..., kinds] for own, kinds in zip(each, kinds_of(self._factors), strict=True)]
        both = khatri_rao([own.reshape(*own.shape[:-2], -1) for own in picked])
        both = both.reshape(*both.shape[:-1], points.shape[-2], 1 + space.unknowns)
        return both[..., 0], both[..., 1:].reshape(*both.shape[:-2], -1)

    def phases(self, points: RealArray) -> ComplexArray:
        return np.prod([f.response.phases(own) for f, own in split(self._factors, points)], axis=0)

    def is_known(self, points: RealArray) -> BoolArray:
        return np.all([f.response.is_known(own) for f, own in split(self._factors, points)], axis=0)

    def is_heard(self, points: RealArray) -> BoolArray:
        return np.all([f.response.is_heard(own) for f, own in split(self._factors, points)], axis=0)

    def fast_scan(self, grid: RealArray, network: Network) -> Scan | None:
        if network.gains is not None or network.coupling is not None:
            return None
        return functools.partial(whole_scan, self._factors)


def product_of(factors: Sequence[Manifold], prefixes: Sequence[str]) -> Manifold:
    """Return the manifold of sources that have a point on each of these."""
    space = Product([factor.space for factor in factors], prefixes)
    parts = zip(space.parts, factors, strict=True)
    notices = tuple(part.labelled(each) for part, own in parts for each in coded(own.notices))
    return Manifold(space, Kronecker(factors), Network(), notices, factors=tuple(factors))


def split(factors: Sequence[Manifold], points: RealArray) -> list[tuple[Manifold, RealArray]]:
    """Return each factor with its part of the points."""
    places = slices_of([factor.space.size for factor in factors])
    return [(factor, points[..., place]) for factor, place in zip(factors, places, strict=True)]


def with_slopes(factor: Manifold, points: RealArray) -> ComplexArray:
    """Return ``(..., outputs, K, 1 + unknowns)``: each atom, and then its derivatives."""
    atoms, slopes = factor.slopes(points)
    return np.concatenate([atoms[..., None], slopes.reshape(*atoms.shape, factor.unknowns)], -1)


def levelled(factor: Manifold, points: RealArray) -> ComplexArray:
    """Do the same, without any change in an atom's own size. Its amplitude takes that up."""
    columns = with_slopes(factor, points)
    if not factor.response.unit_modulus or factor.network.coupling is not None:
        products = np.einsum("nk,nkj->kj", columns[..., 0].conj(), columns)
        columns[..., 1:] -= columns[..., :1] * (products[:, 1:] / (products[:, :1].real + 1e-300))
    return columns


def beams_at(manifold: Manifold, data: ComplexArray, points: RealArray) -> ComplexArray:
    """Return ``(K, 1 + unknowns, columns)``: ``aᴴ data / ‖a‖``, and its derivatives."""
    each = [levelled(factor, own) for factor, own in split(manifold.factors, points)]
    units = [own / (np.linalg.norm(own[..., :1], axis=0) + 1e-150) for own in each]
    return contract(folded(manifold, data), units)


def kinds_of(factors: Sequence[Manifold]) -> list[list[int]]:
    """For each factor: its column of `with_slopes` in the product's atom and derivatives."""
    owners = [(axis, j) for axis, factor in enumerate(factors) for j in range(factor.unknowns)]
    return [[0, *((1 + j) * (own == axis) for own, j in owners)] for axis in range(len(factors))]


def khatri_rao(matrices: Sequence[ComplexArray]) -> ComplexArray:
    """Return the Kronecker products of their columns."""
    product = matrices[0]
    for matrix in matrices[1:]:
        rows = product.shape[-2] * matrix.shape[-2]
        product = product[..., None, :] * matrix[..., None, :, :]
        product = product.reshape(*product.shape[:-3], rows, matrix.shape[-1])
    return product


def expand(atoms: Sequence[ComplexArray], amplitudes: ComplexArray) -> ComplexArray:
    """Return ``khatri_rao(atoms) @ amplitudes``, as one product of two halves."""
    sides = [*atoms, amplitudes.T]
    sizes = np.cumprod([len(side) for side in sides], dtype=float)
    cut = 1 + int(np.argmin(sizes[:-1] + sizes[-1] / sizes[:-1]))
    whole = khatri_rao(sides[:cut]) @ khatri_rao(sides[cut:]).T
    return whole.reshape(-1, amplitudes.shape[1])


def contract(tensor: ComplexArray, columns: Sequence[ComplexArray | None]) -> ComplexArray:
    """Return each source's inner products with the tensor, as ``(K, 1 + unknowns, the rest)``.

    ``columns`` are each leading axis's `with_slopes`, or only the atoms as ``(outputs, K, 1)``.
    An axis that has None, or nothing, is left in the rest.
    """
    axes = [axis for axis, own in enumerate(columns) if own is not None]
    axes.sort(key=lambda axis: -tensor.shape[axis])
    rest = [axis for axis in range(tensor.ndim) if axis not in axes]
    sides = [np.asarray(columns[axis]).conj().transpose(1, 2, 0) for axis in axes]
    table = tensor.transpose(*axes, *rest).reshape(tensor.shape[axes[0]], -1)
    size = max(BLOCK_VALUES // (table.shape[1] * sides[0].shape[1]), 1)
    groups = [
        _contracted(table, [side[first : first + size] for side in sides])
        for first in range(0, len(sides[0]) or 1, size)
    ]
    starts = dict(zip(axes, slices_of([side.shape[1] - 1 for side in sides]), strict=True))
    order = [1 + j for axis in sorted(axes) for j in range(starts[axis].start, starts[axis].stop)]
    return np.concatenate(groups)[:, [0, *order]]


def _contracted(table: ComplexArray, sides: list[ComplexArray]) -> ComplexArray:
    count, kinds, _ = sides[0].shape
    sums: ComplexArray = (sides[0].reshape(count * kinds, len(table)) @ table).reshape(
        count, kinds, table.shape[1]
    )
    for side in sides[1:]:
        sums = sums.reshape(*sums.shape[:2], side.shape[2], sums.shape[2] // side.shape[2])
        by_atom = (side[:, None, :1] @ sums)[:, :, 0]
        sums = np.concatenate([by_atom, side[:, 1:] @ sums[:, 0]], axis=1)
    return sums


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    rows = lattice_indices(tuple(map(len, parts))).T
    return np.hstack([part[own] for part, own in zip(parts, rows, strict=True)])
