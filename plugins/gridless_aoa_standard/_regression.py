"""A sensing matrix for any far-field response, by regression on samples of its atoms."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa.plugin import (
    Manifold,
    RealArray,
    Shape,
    VirtualArray,
    lattice_atoms,
    lattice_indices,
)

SAMPLES_EACH = 8
"""So many directions are sampled for each virtual sensor."""

RIDGE = 1e-5
"""Keeps the response to frequencies that are no direction below that to those that are."""

INNERMOST = 0.7
"""A 3D virtual array must also be right inside the sphere, from this radius out. Otherwise its
atoms there could explain the data more cheaply than the true ones."""

FLAT = 1e-3
"""Directions, or sensors in wavelengths, that stay this near a plane lie in it."""


def varying_axes(manifold: Manifold) -> RealArray:
    """Return the axes that a virtual array needs, to tell the searched directions apart.

    It needs none across a cut, and none across a flat array that is searched on one side, if the
    atoms pass smoothly through the array's plane.
    """
    grid, places = manifold.grid(), manifold.coordinates
    principal = np.linalg.eigh(places.T @ places)[1].T
    options = []
    for frame in np.eye(3), principal:
        along, extents = grid @ frame.T, np.ptp(places @ frame.T, axis=0)
        needed = np.ptp(along, axis=0) > FLAT
        for axis in np.flatnonzero(needed & (extents < FLAT)):
            mirrored = grid - 2 * np.outer(along[:, axis], frame[axis])
            one_sided = along[:, axis].min() > -FLAT or along[:, axis].max() < FLAT
            even = np.allclose(manifold.atoms(mirrored), manifold.atoms(grid), atol=FLAT)
            needed[axis] = not (one_sided and even)
        options.append((math.prod(extents[needed] + 2), frame[needed]))
    return min(options, key=lambda option: option[0])[1]


def regressed(manifold: Manifold, shape: Shape, basis: RealArray) -> VirtualArray:
    """Fit the outputs on a virtual array around the sensors, over the searched directions."""
    generator, grid = np.random.default_rng(0), manifold.grid()
    points = _samples(manifold, max(SAMPLES_EACH * math.prod(shape), 2 * len(grid)), generator)
    if len(shape) == 3:  # the sensors' gains depend on the direction alone
        points[::2] *= generator.uniform(INNERMOST, 1, (len(points[::2]), 1))
    steps = manifold.coordinates @ np.linalg.pinv(basis)
    corner = (steps.min(axis=0) + steps.max(axis=0) - (np.array(shape) - 1)) / 2
    virtual = np.exp(2j * np.pi * (lattice_indices(shape) + corner) @ basis @ points.T)
    gram = virtual @ virtual.conj().T + RIDGE * len(points) * np.eye(len(virtual))
    matrix = np.linalg.solve(gram, virtual @ manifold.atoms(points).conj().T).conj().T
    unseen = np.vstack([grid, _samples(manifold, len(grid), generator)])
    error = imitation_error(manifold, VirtualArray(shape, basis, matrix), unseen)
    return VirtualArray(shape, basis, matrix, error)


def imitation_error(manifold: Manifold, virtual: VirtualArray, points: RealArray) -> float:
    """Return the largest error of the imitated atoms, up to a phase, over the largest atom."""
    atoms = manifold.atoms(points)
    imitations = virtual.sensing @ lattice_atoms(virtual.shape, points @ virtual.basis.T)
    imitations *= np.exp(1j * np.angle(np.vecdot(imitations.T, atoms.T)))
    errors = np.linalg.norm(imitations - atoms, axis=0)
    return float(errors.max() / np.linalg.norm(atoms, axis=0).max())


def _samples(manifold: Manifold, count: int, generator: np.random.Generator) -> RealArray:
    """Scatter points about those of the grid, by about its step."""
    grid = manifold.grid()
    starts = grid[np.arange(count) % len(grid)]
    reach = np.sort(np.linalg.norm(grid - grid[len(grid) // 2], axis=1))[min(2, len(grid) - 1)]
    return manifold.move(starts, reach * generator.uniform(-0.7, 0.7, (count, manifold.unknowns)))
