"""Counting sources."""

import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import arc_errors, cube, gaussian, observe, phasors, unit_vectors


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
