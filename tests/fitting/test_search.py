"""The default method: exact without noise, and at the bound with it."""

import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import (
    CUBE,
    PLANE,
    angles_of,
    arc_errors,
    cube,
    frequency_errors,
    gaussian,
    grid,
    observe,
    random_directions,
    steering,
    unit_vectors,
)


@pytest.mark.parametrize(
    ("indices", "count", "given"),
    [
        (CUBE, 15, True),
        (PLANE, 8, True),
        (CUBE, 10, False),
        (PLANE, 5, False),
        (grid(12), 4, False),
        (grid(3, 3, 2, 3), 6, False),
    ],
)
def test_noiseless_frequencies_are_exact(indices, count, given):
    random = np.random.default_rng(count)
    for _ in range(5):
        truth = random.random((count, indices.shape[1]))
        data = steering(indices, truth) @ gaussian(random, count)
        found = aoa.estimate_frequencies(data, indices, sources=count if given else None)
        assert len(found) == count
        assert frequency_errors(truth, found).max() < 1e-6


@pytest.mark.parametrize("seed", [80, 144, 273])
def test_close_sources_reach_full_precision(seed):
    """The Jacobians of these scenes have condition numbers of 1e6 and more."""
    random = np.random.default_rng(seed)
    truth = random.random((8, 2))
    found = aoa.estimate_frequencies(steering(PLANE, truth) @ gaussian(random, 8), PLANE, sources=8)
    assert frequency_errors(truth, found).max() < 1e-6


@pytest.mark.parametrize("kind", ["cylinder", "scattered"])
def test_ten_directions_off_any_lattice(kind):
    random = np.random.default_rng(1)
    array = aoa.Array(2 * random.random((48, 3)), wavelength=1)
    if kind == "cylinder":
        array = aoa.make_array("cylinder", rings=4, per_ring=12)
    for _ in range(3):
        truth = random_directions(random, 10)
        found = aoa.estimate(observe(random, array, truth)[0], array)
        assert len(found) == 10
        assert arc_errors(truth, found).max() < 1e-4


@pytest.mark.parametrize("seed", [243, 408, 1348, 1724, 4637])
def test_sidelobes_that_add_up_do_not_trap_the_search(seed):
    array = aoa.make_array("cylinder", rings=4, per_ring=12, spacing=0.4)
    random = np.random.default_rng(seed)
    truth = random_directions(random, 3, 25)
    found = aoa.estimate(observe(random, array, truth, snr=10)[0], array, sources=3)
    assert arc_errors(truth, found).max() < 10


@pytest.mark.parametrize("signal", [{}, {"snapshots": 100}, {"snapshots": 100, "coherent": True}])
def test_errors_match_their_std_and_the_bound(signal):
    random, array, scores, ratios, counts = np.random.default_rng(2), cube(0.4), [], [], []
    for _ in range(60):
        truth = random_directions(random, 3, 25)
        data, amplitudes = observe(random, array, truth, snr=20, **signal)
        found = aoa.estimate(data, array)
        errors, partners = arc_errors(truth, found, partners=True)
        azimuth, elevation = angles_of(truth)
        bound = aoa.crb(array, azimuth=azimuth, elevation=elevation, amplitudes=amplitudes, snr=20)
        scores += list(errors / found.std[partners])
        ratios += list(errors / bound.std)
        counts.append(len(found))
    assert 0.75 < np.mean(np.square(scores)) < 1.3
    assert 0.75 < np.mean(np.square(ratios)) < 1.3
    assert counts.count(3) >= 58


def test_a_source_near_an_axis_is_not_caught_on_its_lobe():
    random, array = np.random.default_rng(3), cube(0.5)
    for _ in range(30):
        near = unit_vectors(random.uniform(0, 360), random.uniform(75, 85))
        truth = np.vstack([near, unit_vectors([20, 140], [0, -20])])
        found = aoa.estimate(observe(random, array, truth, snr=40)[0], array, sources=3)
        assert arc_errors(truth, found).max() < 1


def test_surplus_sources_get_no_huge_opposite_amplitudes():
    random, array = np.random.default_rng(4), cube(0.4)
    for _ in range(10):
        data = observe(random, array, random_directions(random, 2, 25), snr=15)[0]
        found = aoa.estimate(data, array, sources=5)
        assert np.abs(found.amplitudes).max() < 3
        assert any("may not exist" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "positions",
    [0.45 * grid(32, 32), 0.45 * grid(10, 10, 10), 8 * np.random.default_rng(5).random((600, 3))],
    ids=["plane", "solid", "scattered"],
)
def test_large_arrays_scan_by_transform(positions):
    array = aoa.Array(positions, wavelength=1, facing=(0, 0, 1))
    truth = unit_vectors([10, 100, 200, 300], [20, 40, 60, 80])
    found = aoa.estimate(observe(np.random.default_rng(5), array, truth)[0], array)
    assert len(found) == 4
    assert arc_errors(truth, found).max() < 1e-6
