"""Diffuse scattering and errors of the arrays must not pass for paths."""

import numpy as np
import pytest

import gridless_aoa as aoa
from channel_scenes import WIFI, channel, cube, diffuse, line, noisy, tones, waves
from scenery import gaussian, phasors, random_directions, unit_vectors

AZIMUTH = np.array([60, 115, 85, 135, 45])


def five_paths(random, array, hertz):
    delay = (2 + 3 * np.arange(5) + random.random(5)) / np.ptp(hertz)
    gains = phasors(random, 5) * 0.85 ** np.arange(5)
    return channel(gains, array, unit_vectors(AZIMUTH, 0), hertz, delay), delay


def with_a_third_diffuse(random, array, hertz, directions=None):
    paths, delay = five_paths(random, array, hertz)
    field = diffuse(random, array, hertz, delay[0], 8 / np.ptp(hertz), directions)
    return paths + field * np.sqrt(np.mean(np.abs(paths) ** 2) / 2), delay


@pytest.mark.parametrize("isotropic", [False, True])
@pytest.mark.parametrize(("array", "hertz"), [(line(8), WIFI), (cube(3), tones(64))])
def test_five_paths_are_counted_as_five(array, hertz, isotropic):
    random, counts, shares, misses = np.random.default_rng(0), [], [], []
    for _ in range(5):
        directions = random_directions(random, 500) if isotropic else None
        data, delay = with_a_third_diffuse(random, array, hertz, directions)
        found = aoa.estimate_channel(noisy(random, data, 20), array, frequencies=hertz)
        counts, shares = [*counts, len(found)], [*shares, found.diffuse_share]
        misses += [*(np.abs(delay[:, None] - found.delay) / found.delay_std).min(axis=1)]
    assert counts.count(5) >= 4
    assert np.median(shares) == pytest.approx(1 / 3, abs=0.04)
    assert 0.3 < np.median(misses) < 1.2  # the median of a unit Gaussian's modulus is 0.67


def test_a_faint_late_path_is_found_beyond_the_diffuse_part():
    random, hertz = np.random.default_rng(1), tones(128)
    data, _ = with_a_third_diffuse(random, cube(3), hertz)
    data += channel([0.04], cube(3), unit_vectors([200], 20), hertz, [900e-9])
    found = aoa.estimate_channel(noisy(random, data, 25), cube(3), frequencies=hertz)
    assert (len(found), 1e9 * found.delay[-1]) == (6, pytest.approx(900, abs=2))
    noise = np.mean(np.abs(data) ** 2) * 10**-2.5
    assert found.noise_variance == pytest.approx(noise, rel=0.2)


def test_scattering_alone_has_no_paths():
    random = np.random.default_rng(2)
    data = noisy(random, diffuse(random, cube(3), tones(64), 20e-9, 80e-9), 20)
    found = aoa.estimate_channel(data, cube(3), frequencies=tones(64))
    assert (len(found), found.doubtful) == (0, True)
    assert found.diffuse_share == pytest.approx(1)


def test_scatterers_that_keep_still_count_once():
    random = np.random.default_rng(3)
    data, _ = with_a_third_diffuse(random, line(8), WIFI)
    packets = noisy(random, data[..., None] * phasors(random, 30), 15)
    found = aoa.estimate_channel(packets, line(8), frequencies=WIFI)
    assert np.sort(found.azimuth) == pytest.approx(np.sort(AZIMUTH), abs=4)
    assert found.powers == pytest.approx(np.mean(np.abs(found.amplitudes) ** 2, axis=1), rel=0.01)
    left = np.linalg.norm(packets - found.response()) / np.linalg.norm(packets)
    assert found.residual == pytest.approx(left, rel=1e-3)


@pytest.mark.parametrize("snr", [25, 45])
def test_errors_of_gain_and_phase_are_no_paths(snr):
    random = np.random.default_rng(4)
    data = five_paths(random, line(8), WIFI)[0] * np.exp(0.1 * gaussian(random, 8, 1))
    found = aoa.estimate_channel(noisy(random, data, snr), line(8), frequencies=WIFI)
    assert found.azimuth == pytest.approx(AZIMUTH, abs=1.5)
    assert "calibration" in [warning.code for warning in found.warnings]
    assert not found.doubtful


@pytest.mark.parametrize("fault", ["order", "dead"])
def test_a_miswired_array_is_doubted(fault):
    random = np.random.default_rng(5)
    data = noisy(random, five_paths(random, line(8), WIFI)[0], 25)
    data = data[[3, 0, 6, 1, 7, 2, 5, 4]] if fault == "order" else data * np.c_[np.arange(8) != 2]
    assert aoa.estimate_channel(data, line(8), frequencies=WIFI).doubtful


def test_one_path_that_is_left_is_no_diffuse_cluster():
    random, hertz = (
        np.random.default_rng(6),
        np.sort(3.5e9 + np.random.default_rng(0).uniform(-5e7, 5e7, 100)),
    )
    for _ in range(5):
        gains, delay = 0.6 ** np.arange(6), random.uniform(0, 250e-9, 6)
        data = channel(gains, cube(3), random_directions(random, 6), hertz, delay)
        assert len(aoa.estimate_channel(noisy(random, data, 20), cube(3), hertz)) == 6


def test_a_jammer_is_no_row_of_paths():
    random = np.random.default_rng(7)
    data = five_paths(random, line(8), tones(128))[0]
    data += waves(line(8), unit_vectors([100], 0)) * gaussian(random, 128)
    found = aoa.estimate_channel(noisy(random, data, 20), line(8), frequencies=tones(128))
    assert found.azimuth == pytest.approx(AZIMUTH, abs=1)
