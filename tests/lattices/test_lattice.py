import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from gridless_aoa._lattices.basis import shortening
from gridless_aoa._lattices.lattice import find_lattice
from gridless_aoa_standard._geometries import GEOMETRIES

BUILD = {geometry.name: geometry.positions for geometry in GEOMETRIES}
SEEDS = st.integers(0, 2**32 - 1)
HEXAGONAL = np.array([[0.5, 0, 0], [0.25, 0.25 * 3**0.5, 0], [0, 0, 0.4]])

LATTICES = {
    "rectangle": (BUILD["ura"](3, 6), (3, 6)),
    "tag locator": (BUILD["ura"](4, 4, spacing=0.288), (4, 4)),
    "large": (BUILD["ura"](40, 30), (40, 30)),
    "cube": (BUILD["cube"](), (4, 4, 4)),
    "unequal": (BUILD["cuboid"](2, 3, 5) * [0.7, 1, 4.3], (2, 3, 5)),
    "hexagonal": (BUILD["cuboid"](3, 4, 2, spacing=1) @ HEXAGONAL, (3, 4, 2)),
    "hexagon": (BUILD["uca"](6), (3, 3)),
    "pair": (BUILD["ula"](2), (2,)),
    "no unit step": (np.outer([0, 2, 5], [0.5, 0, 0]), (6,)),
    "nested": (BUILD["nested"](6, 6), (42,)),
    "coprime": (BUILD["coprime"](5, 7), (31,)),
}
ROUNDINGS = {
    "millimetres at 2.4 GHz": lambda positions: (positions * 0.1249).round(3) / 0.1249,
    "three decimals": lambda positions: positions.round(3),
    "float32": lambda positions: positions.astype(np.float32),
}


def moved(positions, generator):
    turn = Rotation.from_quat(generator.normal(size=4))
    return generator.permutation(turn.apply(positions) + generator.normal(size=3) * 10)


def assert_describes(lattice, positions):
    misses = positions - lattice.indices @ lattice.basis
    largest = np.linalg.norm(misses - misses.mean(axis=0), axis=1).max()
    assert largest == pytest.approx(lattice.error, abs=1e-9)
    assert not lattice.indices.min(axis=0).any()


def read(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize("name", LATTICES)
def test_axes_follow_x_y_z(name):
    positions, shape = LATTICES[name]
    lattice = find_lattice(positions)
    assert lattice.shape == shape
    assert (lattice.basis.diagonal() > 0).all()
    assert lattice.error < 1e-12
    assert_describes(lattice, positions)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("name", LATTICES)
@settings(max_examples=10)
@given(seed=SEEDS)
def test_moved_and_rounded_lattices_are_found(name, rounding, seed):
    positions, shape = LATTICES[name]
    positions = ROUNDINGS[rounding](moved(positions, np.random.default_rng(seed)))
    lattice = find_lattice(positions)
    assert sorted(lattice.shape) == sorted(shape)
    assert lattice.error < 0.012
    assert_describes(lattice, positions)


@pytest.mark.parametrize("name", LATTICES)
def test_sensor_order_changes_nothing(name):
    positions = Rotation.from_euler("z", 45, degrees=True).apply(LATTICES[name][0])
    order = np.random.default_rng(0).permutation(len(positions))
    first, second = find_lattice(positions), find_lattice(positions[order])
    assert_array_equal(first.basis, second.basis)
    assert_array_equal(first.indices[order], second.indices)


@settings(max_examples=60)
@given(seed=SEEDS, dimension=st.integers(2, 3), count=st.integers(6, 20))
def test_holes_leave_the_coarsest_lattice_in_its_smallest_box(seed, dimension, count):
    generator = np.random.default_rng(seed)
    indices = generator.permutation(list(np.ndindex((5,) * dimension)))[:count]
    basis = (0.5 * np.eye(3) + generator.uniform(-0.1, 0.1, (3, 3)))[:dimension]
    lattice = find_lattice(moved(indices @ basis, generator))
    assert lattice.error < 1e-9

    simplices = np.array(list(itertools.combinations(indices[1:] - indices[0], dimension)))
    cells = np.gcd.reduce(np.rint(np.linalg.det(simplices)).astype(int))
    volume = np.linalg.det(lattice.basis @ lattice.basis.T) / np.linalg.det(basis @ basis.T)
    assert volume == pytest.approx(cells**2)

    axes = np.array([a for a in itertools.product(range(-3, 4), repeat=dimension) if a > (0,) * 3])
    sides = np.ptp(axes @ lattice.indices.T, axis=1) + 1
    choices = np.array(list(itertools.combinations(sides.argsort()[:30], dimension)))
    unimodular = np.rint(np.abs(np.linalg.det(axes[choices]))) == 1
    assert np.prod(lattice.shape) <= sides[choices[unimodular]].prod(axis=1).min()


@pytest.mark.parametrize("spacing", [1e-4, 0.05, 0.5, 30])
def test_the_wavelength_does_not_change_a_designed_lattice(spacing):
    assert find_lattice(BUILD["cube"](spacing=spacing)).shape == (4, 4, 4)
    assert find_lattice(BUILD["nested"](20, 20, spacing=spacing)).shape == (420,)


@pytest.mark.parametrize("rounding", [np.asarray, lambda p: p.round(2), *ROUNDINGS.values()])
def test_curved_and_random_arrays_have_none(rounding):
    generator = np.random.default_rng(0)
    arrays = [
        *(BUILD["uca"](n, spacing=s) for n in (5, 7, 8, 10, 12, 24) for s in (0.3, 0.5, 2)),
        *(BUILD["cylinder"](4, n) for n in (5, 8, 12)),
        *(BUILD["sphere"](n) for n in (8, 32, 110)),
        *(generator.uniform(0, 6, (n, 3)) * keep for n in (8, 16) for keep in np.tri(3)),
        generator.uniform(0, 20, (2000, 3)) * [1, 1, 0],
    ]
    assert [find_lattice(rounding(positions)) for positions in arrays] == [None] * len(arrays)


def test_a_stray_sensor_spoils_the_lattice_and_a_repeated_one_does_not():
    positions = BUILD["ura"](6, 6)
    repeated = find_lattice(np.vstack([positions[7], positions])).indices
    assert np.array_equal(repeated, find_lattice(positions).indices[[7, *range(36)]])
    assert find_lattice(np.vstack([positions, positions[7] + 1e-4])) is None
    for shift in ([0.043, 0.031, 0], [0, 0, 0.06]):
        assert find_lattice(positions + np.outer(np.arange(36) == 20, shift)) is None


def test_real_arrays(shared_data):
    for path in [shared_data / f"bluetooth/case{n:02}.positions.csv" for n in range(1, 13)]:
        lattice = find_lattice(read(path).round(3) / 0.12279)
        assert lattice.shape == (4, 4)
        assert_allclose(np.linalg.norm(lattice.basis, axis=1) * 0.12279, 0.036, atol=5e-4)
    assert find_lattice(read(shared_data / "lofar/positions.csv") / 4.38554) is None
    for wavelength in (0.0578, 0.7):
        assert find_lattice(read(shared_data / "sphere/positions.csv") / wavelength) is None


@given(seed=SEEDS, dimension=st.integers(1, 3))
def test_a_reduced_basis_starts_with_a_shortest_vector(seed, dimension):
    basis = np.random.default_rng(seed).normal(size=(dimension, 3))
    change = shortening(basis)
    assert abs(np.linalg.det(change)) == pytest.approx(1)
    others = np.array([c for c in itertools.product(range(-8, 9), repeat=dimension) if any(c)])
    shortest = np.linalg.norm(others @ basis, axis=1).min()
    assert np.linalg.norm(change[0] @ basis) <= shortest * (1 + 1e-9)
