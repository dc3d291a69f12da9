"""Counting sources."""

import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import (
    arc_errors,
    cube,
    gaussian,
    grid,
    observe,
    phasors,
    random_directions,
    unit_vectors,
)


@pytest.mark.parametrize("snapshots", [1, 50])
@pytest.mark.parametrize("options", [{}, {"noise_variance": 1}])
def test_noise_yields_a_source_at_the_stated_rate(snapshots, options):
    random, array = np.random.default_rng(0), aoa.make_array("ura", rows=4, columns=4)
    counts = [
        len(aoa.estimate(gaussian(random, 16, snapshots), array, false_alarm=0.1, **options))
        for _ in range(200)
    ]
    assert 0.03 < np.mean(np.array(counts) > 0) < 0.18


def test_noise_alone_says_so():
    found = aoa.estimate(3 * gaussian(np.random.default_rng(0), 56, 200), cube())
    assert len(found) == 0
    assert found.noise_variance == pytest.approx(9, rel=0.05)
    assert "No source" in found.warnings[0]


@pytest.mark.parametrize("snapshots", [1, 100])
def test_a_source_30_db_below_its_neighbour_is_found(snapshots):
    random, truth = np.random.default_rng(1), unit_vectors([40, 60], [10, 15])
    amplitudes = np.array([[1], [10**-1.5]]) * phasors(random, 2, snapshots)
    found = aoa.estimate(observe(random, cube(), truth, amplitudes=amplitudes, snr=50)[0], cube())
    assert len(found) == 2
    assert arc_errors(truth, found).max() < 2
    assert found.powers == pytest.approx([1, 1e-3], rel=0.1)
    assert found.noise_variance == pytest.approx(1e-5, rel=0.4)


def test_errors_in_the_array_model_do_not_flood_the_count():
    random, truth = np.random.default_rng(2), unit_vectors(40, 10)
    for _ in range(10):
        real = cube(gains=1 + 0.2 * gaussian(random, 56))
        found = aoa.estimate(observe(random, real, truth, snr=30, snapshots=200)[0], cube())
        assert len(found) == 1
        assert any("not white noise" in warning for warning in found.warnings)


@pytest.mark.parametrize("snapshots", [1, 100])
def test_too_few_sources_leave_a_warning(snapshots):
    random = np.random.default_rng(3)
    data = observe(random, cube(), unit_vectors([40, 200], 10), snr=20, snapshots=snapshots)[0]
    assert any("not white" in w for w in aoa.estimate(data, cube(), sources=1).warnings)
    assert aoa.estimate(data, cube(), sources=2).warnings == ()


def test_a_noise_variance_that_is_too_low_is_reported():
    data = observe(np.random.default_rng(4), cube(), unit_vectors(40, 10), snr=10)[0]
    found = aoa.estimate(data, cube(), noise_variance=1e-4)
    assert len(found) == 1
    assert any("larger than the given noise" in warning for warning in found.warnings)


def test_side_lobes_of_a_sparse_ring_are_not_counted():
    ring, counts = aoa.make_array("uca", sensors=8, spacing=0.77, facing=(0, 0, 1)), []
    for seed in range(40):
        random = np.random.default_rng(seed)
        truth = random_directions(random, 3, separation=25)
        counts.append(
            len(aoa.estimate(observe(random, ring, truth, snr=30, snapshots=50)[0], ring))
        )
    assert counts.count(3) >= 38


def test_the_depth_of_a_nearly_flat_array_is_no_second_source():
    random = np.random.default_rng(0)
    positions = 0.5 * grid(4, 4, 1) + [0, 0, 0.004] * random.uniform(-1, 1, (16, 1))
    array = aoa.Array(positions, wavelength=1)
    data = observe(random, array, unit_vectors(-50, -40), snr=50, snapshots=100)[0]
    assert len(aoa.estimate(data, array)) == 1


def test_single_precision_rounding_is_no_source():
    truth = unit_vectors([40, 200], [20, 50])
    steady = observe(None, cube(), truth, amplitudes=np.ones((2, 20)))[0]
    atoms = observe(None, cube(), truth, amplitudes=np.eye(2))[0]
    for data in steady.astype("c8"), aoa.Covariance((atoms @ atoms.conj().T).astype("c8")):
        assert len(aoa.estimate(data, cube(), method="l0")) == 2


@pytest.mark.parametrize("sensors", [4, 8])
def test_a_covariance_of_unknown_snapshots_seldom_yields_a_source_from_noise(sensors):
    random, line, counts = np.random.default_rng(0), aoa.make_array("ula", sensors=sensors), []
    for _ in range(30):
        noise = gaussian(random, sensors, 100)
        counts.append(len(aoa.estimate(aoa.Covariance(noise @ noise.conj().T), line, method="l0")))
    assert sum(counts) <= 2


def test_two_sources_far_within_a_beam_are_counted():
    array, random, counts = cube(0.4), np.random.default_rng(0), []
    for azimuth in range(0, 360, 12):
        truth = unit_vectors([azimuth, azimuth + 1], 10)  # the beam is about 25° wide
        counts.append(
            len(aoa.estimate(observe(random, array, truth, snr=10, snapshots=100)[0], array))
        )
    assert counts.count(2) >= 25


@pytest.mark.parametrize("sources", [None, 3])
def test_a_faint_source_is_found_beside_two_that_are_below_the_noise(sources):
    random = np.random.default_rng(1)
    for _ in range(10):
        truth = random_directions(random, 3, separation=40)
        amplitudes = np.array([[0.7], [0.7], [0.1]]) * phasors(random, 3, 1000)
        data = observe(random, cube(0.4), truth, amplitudes=amplitudes, snr=0)[0]
        assert arc_errors(truth, aoa.estimate(data, cube(0.4), sources=sources)).max() < 8
