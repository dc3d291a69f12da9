import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gridless_aoa._lattices import grid_search
from gridless_aoa._lattices.subarray import generates_lattice, largest_subarray, source_bounds


def full(*shape):
    return np.array(list(np.ndindex(shape)))


def hollow(side):
    indices = full(side, side, side)
    return indices[(indices % (side - 1) == 0).any(axis=1)]


@st.composite
def small_arrays(draw):
    shape = draw(st.sampled_from([(14,), (5, 6), (7, 3), (3, 4, 3), (2, 3, 2, 2)]))
    generator = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    indices = generator.permutation(full(*shape))
    scale = generator.integers(1, 3, len(shape))
    return indices[: generator.integers(1, len(indices) + 1)] * scale - 3


def every_shape(indices):
    sensors = set(map(tuple, indices.tolist()))
    runs = [
        {
            tuple(range(first, last + 1, stride))
            for first, last in itertools.combinations_with_replacement(sorted(set(axis)), 2)
            for stride in range(1, last - first + 2)
        }
        for axis in indices.T.tolist()
    ]
    grids = itertools.product(*runs)
    return {tuple(map(len, g)) for g in grids if all(p in sensors for p in itertools.product(*g))}


def assert_embedded(subarray, indices):
    points = full(*subarray.shape) * subarray.strides + subarray.offsets
    assert sorted(indices[subarray.sensors(indices)].tolist()) == points.tolist()


@settings(max_examples=100)
@given(small_arrays())
def test_the_search_equals_brute_force(indices):
    shapes, subarray = every_shape(indices), largest_subarray(indices)
    assert subarray.exhaustive
    assert_embedded(subarray, indices)
    best = max((math.prod(shape), sum(shape)) for shape in shapes)
    assert (math.prod(subarray.shape), sum(subarray.shape)) == best

    found = np.array([grid.shape for grid in grid_search.find_grids(indices)[0]])
    assert set(map(tuple, found)) <= shapes
    assert all((found >= shape).all(axis=1).any() for shape in shapes)
    proven, conjectured = source_bounds(indices)
    assert proven <= conjectured <= len(indices) / 2


def test_example_1():
    subarray = largest_subarray(np.delete(full(3, 4), [0, 5, 6], axis=0))
    assert (subarray.shape, subarray.strides, subarray.offsets) == ((2, 3), (2, 1), (0, 1))


def test_a_large_hollow_cube_is_searched_in_full():
    subarray = largest_subarray(hollow(16))
    assert (subarray.shape, subarray.strides) == ((2, 16, 16), (15, 1, 1))
    assert subarray.exhaustive


@pytest.mark.parametrize(
    ("indices", "bounds"),
    [
        (full(3, 6), (4, 8)),
        (full(1, 3, 6), (4, 8)),
        (hollow(4), (4, 15)),
        (full(8), (4, 4)),
        (full(1, 8, 1), (4, 4)),
        (full(1), (0, 0)),
        (np.array([[0, 0], [1, 2], [2, 3]]), (1, 1)),
        # 5 × 5 is the largest, and 2 × 12 has the larger sum of sides.
        (np.unique(np.vstack([full(5, 5), full(2, 12)]), axis=0), (6, 12)),
        (np.unique(np.vstack([full(8, 1), full(1, 8)]), axis=0), (4, 4)),
        (np.vstack([full(8, 1), [0, 1]]), (1, 1)),
    ],
)
def test_source_bounds(indices, bounds):
    assert source_bounds(indices) == bounds


def test_a_line_with_one_sensor_beside_it_confuses_two_sources():
    indices = np.vstack([full(8, 1), [0, 1]])
    scene, swapped = np.array([[[0.1, 0.3], [0.6, 0.8]], [[0.1, 0.8], [0.6, 0.3]]])
    data = [np.exp(2j * np.pi * indices @ each.T).sum(axis=1) for each in (scene, swapped)]
    assert_allclose(*data, atol=1e-12)
    assert source_bounds(indices).conjectured < 2


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(grid_search, "MAX_WORK", 10**6)
    subarray = largest_subarray(hollow(16))
    assert not subarray.exhaustive
    assert_embedded(subarray, hollow(16))


def test_a_vast_box_is_searched_where_the_sensors_are():
    strays = np.random.default_rng(0).integers(-(10**12), 10**12, (20, 3))
    indices = np.vstack([strays, full(3, 4, 5)])
    subarray = largest_subarray(indices)
    assert (subarray.shape, subarray.exhaustive) == ((3, 4, 5), False)
    assert_embedded(subarray, indices)


@pytest.mark.parametrize(
    ("indices", "expected"),
    [
        (hollow(4), True),
        (full(1, 5), True),
        (full(1, 1), True),
        (np.array([[5], [2], [0]], dtype=np.uint8), True),
        (np.array([[1], [3], [7]]), False),
        (np.array([[0, 0], [1, 1], [2, 2]]), False),
        (full(6, 6)[full(6, 6).sum(axis=1) % 2 == 0], False),
    ],
)
def test_generates_lattice(indices, expected):
    assert generates_lattice(indices) is expected
