"""With no method named, the count is right on real arrays, and the result says what ran."""

import numpy as np
import pytest

import gridless_aoa as aoa
from hard_scenes import ARRAYS, NAMED, Scene, is_right, spread_out
from scenery import arc_errors, codes, gaussian, observe, sound, steering, unit_vectors

SCENES = {
    **NAMED,
    "errors on a line of 4": Scene("line of 4", 2, 200, 30, phase_error=10),
    "a weak source beside errors": Scene("ring of 8", 2, 200, 35, phase_error=8, weakest=-22),
    "unequal noise": Scene("line of 10", 3, 200, 0, unequal=15),
    "unequal noise and errors": Scene("ring of 5", 1, 2000, 10, phase_error=10, unequal=6),
    "unequal noise and coherent sources": Scene("line of 10", 2, 200, 5, unequal=15, coherent=True),
    "unequal noise alone": Scene("line of 4", 0, 500, 0, unequal=10),
    "a diffuse field": Scene("dense ring of 8", 1, 500, 15, diffuse=10),
    "a diffuse field alone": Scene("dense ring of 8", 0, 500, 15, diffuse=10),
    "a crowd in few snapshots": Scene("line of 10", 7, 12, 20),
    "as many snapshots as sensors": Scene("line of 10", 3, 10, 10),
    "all but one sensor": Scene("line of 10", 9, 20, 20),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_count_and_the_directions_are_right(name):
    random = np.random.default_rng(0)
    scenes = [SCENES[name].draw(random) for _ in range(10)]
    assert sum(is_right(truth, aoa.estimate(data, array)) for data, array, truth in scenes) >= 9


@pytest.mark.parametrize("sources", [None, 9])
def test_more_sources_than_sensors_go_to_the_covariance(sources):
    data, array, truth = NAMED["nested array of 6, 9 sources"].draw(np.random.default_rng(0))
    (frame, _) = aoa.estimate_frames(np.hstack([data, data]), array, frame=500, sources=sources)
    for found in aoa.estimate(data, array, sources=sources), frame.estimate:
        assert (found.method, len(found), found.doubtful) == ("covariance", 9, False)
        assert arc_errors(truth, found).max() < 2
    assert aoa.estimate(data, array, method="l0").doubtful
    with pytest.raises(aoa.InputError, match="at most 11"):
        aoa.estimate(data, array, sources=12)


@pytest.mark.parametrize("snapshots", [None, 1, 100])
@pytest.mark.parametrize("count", [1, 3])
def test_a_covariance_of_rank_one(count, snapshots):
    random, array = np.random.default_rng(0), ARRAYS["cube"]
    truth = spread_out(random, array, count)
    data = observe(random, array, truth)[0]
    found = aoa.estimate(aoa.Covariance(data @ data.conj().T, snapshots), array)
    assert (len(found), found.doubtful) == (count, False)
    assert arc_errors(truth, found).max() < 1e-3


def test_a_covariance_of_an_uncalibrated_array_goes_to_l0():
    data, array, truth = NAMED["ring of 5 with 10° of phase error"].draw(np.random.default_rng(3))
    found = aoa.estimate(aoa.Covariance(data @ data.conj().T / 500, 500), array)
    assert found.method == "l0"
    assert is_right(truth, found)


def test_whitening_keeps_the_users_units_and_gains_accuracy():
    random, array = np.random.default_rng(0), ARRAYS["4 × 4"]
    levels, errors = np.geomspace(0.01, 3, 16)[random.permutation(16), None], []
    for _ in range(10):
        truth, signals = spread_out(random, array, 1), 2 * gaussian(random, 1, 400)
        data = steering(array.positions, truth) @ signals + levels**0.5 * gaussian(random, 16, 400)
        found = aoa.estimate(5 * data, array)
        assert (codes(found), found.doubtful) == ({"coloured-noise"}, False)
        assert found.powers == pytest.approx([25 * signals.var()], rel=0.05)
        assert found.noise_variance == pytest.approx(25 * levels.mean(), rel=0.15)
        assert np.abs(found.amplitudes - 5 * signals).mean() < 0.5
        plain = aoa.estimate(data, array, method="l0", sources=1)
        errors.append([arc_errors(truth, each)[0] for each in (found, plain)] + [found.std[0]])
    whitened, plain, std = np.sqrt(np.mean(np.square(errors), axis=0))
    assert whitened < plain / 2
    assert 0.5 < whitened / std < 1.6


def test_a_bands_diffuse_field_is_no_source():
    random = np.random.default_rng(0)
    array, truth = aoa.Array(0.1 * random.random((7, 3)), speed=343), unit_vectors(100, 20)
    around = random.standard_normal((200, 3))
    field = sound(
        random, array, around / np.linalg.norm(around, axis=1, keepdims=True), length=8000
    )
    samples = sound(random, array, truth, snr=25, length=8000) + field / np.sqrt(200)
    found = aoa.estimate_wideband(samples, array, sample_rate=16000, band=(300, 2000))
    assert (len(found), found.doubtful) == (1, False)
    assert "coloured-noise" in codes(found)
    assert arc_errors(truth, found) < 3
    assert found.powers == pytest.approx([1700 / 8000], rel=0.4)
