import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gridless_aoa._lattices.aliasing import is_aliased
from gridless_aoa._lattices.lattice import find_lattice
from gridless_aoa_standard._geometries import GEOMETRIES

BUILD = {geometry.name: geometry.positions for geometry in GEOMETRIES}
HEXAGONAL = BUILD["ura"](4, 4, spacing=1) @ [[1, 0, 0], [0.5, 3**0.5 / 2, 0], [0, 0, 1]]
SCATTERED = np.random.default_rng(0).uniform(0, 4, (40, 3))


def in_layers(points, normal, period):
    """Move each point onto the nearest of a stack of planes."""
    heights = points @ normal
    return points + np.outer(np.rint(heights / period) * period - heights, normal)


CASES = {
    "line at a half": (BUILD["ula"](8), False),
    "line just past a half": (BUILD["ula"](8, spacing=0.52), True),
    "line at one": (BUILD["ula"](8, spacing=1), True),
    "coprime": (BUILD["coprime"](3, 5), False),
    "cube": (BUILD["cube"](), False),
    "one wide axis": (BUILD["cuboid"](3, 3, 3) * [1, 1.5, 1], True),
    "hexagonal below 1/√3": (0.56 * HEXAGONAL, False),
    "hexagonal above 1/√3": (0.6 * HEXAGONAL, True),
    "cylinder at a half": (BUILD["cylinder"](4, 12), False),
    "cylinder at one": (BUILD["cylinder"](4, 12, spacing=1, radius=1), True),
    "wide ring": (BUILD["uca"](13, spacing=1), False),
    "sphere": (BUILD["sphere"](32), False),
    "scattered": (SCATTERED, False),
    "scattered in a plane": (SCATTERED * [1, 1, 0], False),
    "scattered on a line": (SCATTERED * [5, 0, 0], False),
    "scattered in layers": (in_layers(SCATTERED, np.array([0.6, 0, 0.8]), 0.7), True),
    "scattered in close layers": (in_layers(SCATTERED, np.array([0.6, 0, 0.8]), 0.45), False),
    "scattered in rows": (in_layers(SCATTERED * [1, 1, 0], np.array([0, 1, 0]), 0.8), True),
}


@pytest.mark.parametrize("name", CASES)
def test_aliasing_with_and_without_a_lattice(name):
    positions, expected = CASES[name]
    assert is_aliased(positions, find_lattice(positions)) is expected
    assert is_aliased(positions, None) is expected


@pytest.mark.parametrize("name", CASES)
@given(seed=st.integers(0, 2**32 - 1))
def test_turning_and_rounding_to_millimetres_change_nothing(name, seed):
    positions, expected = CASES[name]
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4))
    positions = (turn.apply(positions) * 0.1249).round(3) / 0.1249
    assert is_aliased(positions, find_lattice(positions)) is expected


def test_a_rounded_speed_of_light_does_not_alias():
    positions = BUILD["ula"](8, spacing=0.5 * 3e8 / 299_792_458)
    assert not is_aliased(positions, find_lattice(positions))
