"""The atoms of an atomic norm, each at a cost of one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from gridless_aoa._arrays.manifolds import torus_for
from gridless_aoa._convex.duality import weight_of
from gridless_aoa._convex.program import Program
from gridless_aoa._lattices.toeplitz import lattice_indices
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.plane_wave import Exponentials, PlaneWave
from gridless_aoa._responses.response import Network
from gridless_aoa._spaces.space import Space
from gridless_aoa._spaces.torus import Torus
from gridless_aoa._types import ComplexArray, RealArray, Shape

_BARE: WeakKeyDictionary[Manifold, Manifold] = WeakKeyDictionary()
"""A manifold holds its scan, so the one without a network is kept as long as the one with it."""


@dataclass(frozen=True, eq=False)
class Dictionary:
    """The atoms ``b(x) = network(a(x) / ‖a(x)‖)``, for the steering vectors a of a manifold."""

    manifold: Manifold
    network: Network

    @property
    def is_plane_waves(self) -> bool:
        """Whether a is ``exp(j 2π P x)`` itself."""
        network = self.manifold.network
        plain = network.gains is None and network.coupling is None
        return plain and self.manifold.response.unit_modulus

    @cached_property
    def _levelled(self) -> Network:
        """The network, with the constant norm of plane waves divided out."""
        sensors, gains = self.manifold.response.sensors, self.network.gains
        gains = np.ones(sensors, complex) if gains is None else gains
        return Network(gains / math.sqrt(sensors), self.network.coupling)

    def slopes(self, points: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the atoms, and their derivatives as in `Manifold.slopes`."""
        atoms, slopes = self.manifold.slopes(points)
        if self.is_plane_waves:
            return self._levelled.apply(atoms), self._levelled.apply(slopes)
        scales = 1 / np.sqrt(np.vecdot(atoms.T, atoms.T).real + 1e-300)
        atoms, slopes = atoms * scales, slopes * scales.repeat(self.manifold.unknowns)
        own = atoms.repeat(self.manifold.unknowns, axis=1)
        slopes -= own * np.vecdot(own.T, slopes.T)
        return self.network.apply(atoms), self.network.apply(slopes)


def dictionary_of(manifold: Manifold) -> Dictionary:
    """Return the atoms whose signals have a mean power of one at the sensors.

    So a source costs its amplitude, as in the Toeplitz program, and directive elements or a near
    source make no direction cheaper than another.
    """
    response, gains, coupling = manifold.response, manifold.network.gains, manifold.network.coupling
    bare, common = manifold, manifold.plane_wave and not response.unit_modulus
    if gains is not None or coupling is not None or common:
        if manifold not in _BARE:
            waves = PlaneWave(manifold.coordinates) if common else response
            _BARE[manifold] = Manifold(manifold.space, waves, Network())
        bare = _BARE[manifold]
    sensors = manifold.response.sensors
    gains = np.ones(sensors, complex) if gains is None else gains
    return Dictionary(bare, Network(math.sqrt(sensors) * gains, coupling))


def virtual_torus(shape: Shape) -> tuple[Manifold, RealArray]:
    """Return a virtual array's own manifold, and the map from its points to all its frequencies."""
    return torus_for(lattice_indices(shape)), np.eye(len(shape))[:, np.array(shape) > 1]


def virtual_dictionary(program: Program, space: Space, basis: RealArray) -> Dictionary:
    """Return a program's atoms ``A v / √(vᴴ W v)``, at the frequencies ``basis @ x``."""
    indices = lattice_indices(program.shape) @ basis
    on_lattice = isinstance(space, Torus) and not (basis % 1).any()
    waves = Exponentials(indices.astype(int)) if on_lattice else PlaneWave(indices)
    if program.weight is None:
        mixing = math.sqrt(program.size) * program.sensing
        return Dictionary(Manifold(space, waves, Network()), Network(None, mixing))
    root = np.linalg.cholesky(weight_of(program)).conj().T
    mixing = np.linalg.solve(root.T, program.sensing.T).T
    return Dictionary(Manifold(space, waves, Network(None, root)), Network(None, mixing))
