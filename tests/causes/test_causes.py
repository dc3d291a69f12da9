"""A wrong model of the array is named, and does not pass for more sources."""

import re

import numpy as np
import pytest

import gridless_aoa as aoa
from hard_scenes import ARRAYS, Scene, spread_out
from scenery import arc_errors, codes, heard, observe, sound, steering, unit_vectors

CAUSES = {"channel-order", "wavelength", "shadow", "suspect-channel", "offset", "near-field"}


def sentence(found, code):
    (warning,) = (warning for warning in found.warnings if warning.code == code)
    return warning


@pytest.mark.parametrize("sources", [None, 1])
@pytest.mark.parametrize(
    ("name", "wired"),
    [
        ("ring of 8", [0, 4, 1, 5, 2, 6, 3, 7]),
        ("ring of 8", [1, 0, 3, 2, 5, 4, 7, 6]),
        ("4 × 4", [0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11, 15, 14, 13, 12]),
    ],
)
def test_the_order_that_is_named_mends_the_data(name, wired, sources):
    array, truth = ARRAYS[name], unit_vectors(70, 25)
    data = observe(np.random.default_rng(0), array, truth, snr=20, snapshots=100)[0][wired]
    found = aoa.estimate(data, array, sources=sources)
    assert found.doubtful
    order = re.search(r"order ([\d,]+\d)", sentence(found, "channel-order"))[1].split(",")
    mended = aoa.estimate(data[list(map(int, order))], array)
    assert (len(mended), codes(mended)) == (1, set())
    assert mended.elevation == pytest.approx([25], abs=1)


def stated_factor(found):
    return float(re.search(r"about ([\d.]+) times", sentence(found, "wavelength"))[1])


@pytest.mark.parametrize("snapshots", [1, 100])
@pytest.mark.parametrize("factor", [0.8, 0.9, 1.2, 1.5])
def test_a_wrong_wavelength_is_measured(factor, snapshots):
    random, array = np.random.default_rng(0), ARRAYS["cube"]
    atoms = steering(array.positions / factor, spread_out(random, array, 1))
    found = aoa.estimate(heard(random, atoms, 20, snapshots)[0], array)
    assert (len(found), found.doubtful) == (1, True)
    assert stated_factor(found) == pytest.approx(factor, rel=0.03)


def test_a_wave_that_is_too_slow_for_a_flat_array_names_the_speed():
    random = np.random.default_rng(0)
    positions = 0.15 * random.standard_normal((6, 2))
    samples = sound(random, aoa.Array(positions, speed=280), unit_vectors(30, 0), snr=25)
    array = aoa.Array(positions, speed=343)
    found = aoa.estimate_wideband(samples, array, sample_rate=16000, band=(200, 1500))
    assert (len(found), found.doubtful) == (1, True)
    assert stated_factor(found) == pytest.approx(280 / 343, rel=0.03)


def test_a_body_that_shades_the_far_sensors_adds_no_sources():
    random, array = np.random.default_rng(0), ARRAYS["cube"]
    truth, centred = unit_vectors([20, 140], [10, -30]), array.positions - 0.6
    atoms = steering(centred, truth) * np.exp(centred @ truth.T)
    found = aoa.estimate(heard(random, atoms, 30)[0], array)
    assert (len(found), codes(found), found.doubtful) == (2, {"shadow"}, False)
    assert arc_errors(truth, found).max() < 3


@pytest.mark.parametrize(
    "scene",
    [
        Scene("ring of 8", 2, 100, 10, coherent=True),
        Scene("4 × 4", 3, 1, 15),
        Scene("cube", 2, 1, 0),
        Scene("line of 10", 2, 1, 20),
    ],
    ids=repr,
)
def test_a_right_model_gets_no_blame(scene):
    random = np.random.default_rng(1)
    blamed = [codes(aoa.estimate(*scene.draw(random)[:2])) & CAUSES for _ in range(12)]
    assert not any(blamed)
