import math

import numpy as np
import pytest
from aoa_example import Piston

import gridless_aoa as aoa

FIRST_ZERO = 3.8317059702075125  # of J₁
J1_AT_ONE = 0.4400505857449335


def test_the_first_null_is_at_the_first_zero_of_j1():
    wavelengths = np.array([[0.01], [0.015]])
    sines = FIRST_ZERO * wavelengths[:, 0] / (2 * np.pi * 0.03)
    nulls = np.column_stack([np.sqrt(1 - sines**2), 0.6 * sines, 0.8 * sines])
    gains = Piston(radius=0.03).response(nulls, wavelengths)
    assert np.diag(gains) == pytest.approx([0, 0], abs=1e-12)
    assert gains[1, 0] > 0  # inside the longer wave's main lobe
    assert gains[0, 1] < 0  # in the shorter wave's first sidelobe


def test_the_gain_ahead_aside_and_behind():
    directions = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0]])
    gains = Piston(radius=0.02).response(directions, np.array([[2 * np.pi * 0.02]]))  # k a = 1
    assert gains == pytest.approx(np.array([[1, J1_AT_ONE, 0]]))


@pytest.mark.parametrize("radius", [0, -0.02, math.inf, math.nan, True, "2cm"])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(aoa.InputError, match=r"radius is .* positive number of metres"):
        Piston(radius=radius)
