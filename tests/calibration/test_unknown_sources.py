"""Self-calibration."""

import numpy as np
import pytest

import gridless_aoa as aoa
from faulty_arrays import around, codes, gain_error, ring, wrong_gains
from scenery import arc_errors, cube, gaussian, grid, observe, random_directions, unit_vectors

CUBE = cube()
FOUR = unit_vectors([20, 130, 215, 300], [40, -35, 15, -60])


def scene(seed=0, directions=FOUR, *, coupling=None, **options):
    random = np.random.default_rng(seed)
    gains = wrong_gains(random, 56)
    options = {"snr": 25, "snapshots": 100} | options
    return observe(random, cube(gains=gains, coupling=coupling), directions, **options)[0], gains


def test_four_sources_calibrate_the_cube():
    errors = []
    for seed in range(5):
        directions = random_directions(np.random.default_rng([1, seed]), 4, 15)
        data, _ = scene(seed, directions)
        done = aoa.calibrate([data], CUBE, sources=4)
        assert not done.doubtful
        found = (aoa.estimate(data, array, sources=4) for array in (CUBE, done.array))
        errors.append([arc_errors(directions, each) for each in found])
    before, after = np.median(errors, axis=(0, 2))
    assert after < 0.06 < 0.6 < before


def test_the_gains_are_exact_without_noise():
    data, gains = scene(snr=None)
    done = aoa.calibrate([data], CUBE)
    assert gain_error(done.array.gains, gains) < 1e-5
    assert codes(done) == []


@pytest.mark.parametrize("snapshots", [100, None])
def test_a_covariance_serves_and_its_sources_are_counted(snapshots):
    data, gains = scene()
    done = aoa.calibrate(aoa.Covariance(data @ data.conj().T / 100, snapshots), CUBE)
    assert gain_error(done.array.gains, gains) < 0.01
    assert "4 unknown sources" in str(done)


def test_a_source_that_wrong_gains_put_on_a_grating_lobe_comes_back():
    directions = np.vstack([FOUR[1:], unit_vectors(2, 1)])
    for seed in range(4):
        data, gains = scene(seed, directions, snr=40)
        assert gain_error(aoa.calibrate([data], CUBE, sources=4).array.gains, gains) < 0.002


def test_level_sources_in_turn_calibrate_a_ring():
    random = np.random.default_rng(0)
    true = ring(gains=wrong_gains(random, 5))
    data = [observe(random, true, each, snr=25, snapshots=50)[0] for each in around(4, 10)]
    done = aoa.calibrate([*data, gaussian(random, 5, 50)], ring(), elevation=0)
    assert gain_error(done.array.gains, true.gains) < 0.02
    assert (codes(done), done.left_out) == (["no-source"], (4,))


def test_gains_after_a_known_coupling():
    random = np.random.default_rng(0)
    coupling = np.eye(8) + 0.15 * gaussian(random, 8, 8)
    network = wrong_gains(random, 8, degrees=10)[:, None] * coupling
    true = ring(8, 0.6, coupling=network)
    data = [observe(random, true, each, snr=40, snapshots=20)[0] for each in around(4, 10)]
    fitted = aoa.calibrate(data, ring(8, 0.6, coupling=coupling), sources=1, elevation=0).array
    assert gain_error((fitted.coupling * fitted.gains).ravel(), network.ravel()) < 0.01


def test_on_a_plane_only_a_phase_ramp_is_left():
    random, positions = np.random.default_rng(0), 0.5 * grid(4, 4)
    true = aoa.Array(positions, wavelength=1, gains=wrong_gains(random, 16))
    directions = unit_vectors([20, 130, 250], [40, 55, 65])
    data, _ = observe(random, true, directions, snr=40, snapshots=50)
    done = aoa.calibrate([data], aoa.Array(positions, wavelength=1), sources=3)
    assert (codes(done), done.doubtful) == (["phase-ramp"], False)
    # The least correction leaves exactly the ramp that the true phases have.
    ramps = np.column_stack([np.ones(16), positions])
    ramp = ramps @ np.linalg.lstsq(ramps, np.angle(true.gains))[0]
    assert gain_error(done.array.gains * np.exp(1j * ramp), true.gains) < 0.01


@pytest.mark.parametrize(
    ("options", "sources", "code", "doubtful"),
    [
        ({"directions": FOUR[:2]}, 2, "phase-ramp", False),
        ({"directions": FOUR[:1]}, 1, "unchecked", True),
        ({"coherent": True}, 4, "unidentifiable", True),
        ({"coupling": np.eye(56) + 0.02 * np.eye(56, k=5)}, 4, "model-error", False),
        ({}, 2, "poor-fit", True),
        ({"coupling": np.eye(56) + 0.3 * np.eye(56, k=5)}, 4, "poor-fit", True),
    ],
)
def test_it_says_what_the_data_cannot_fix(options, sources, code, doubtful):
    done = aoa.calibrate([scene(**options)[0]], CUBE, sources=sources)
    assert code in codes(done)
    assert done.doubtful == doubtful


def test_an_array_that_was_right_is_not_improved():
    data, gains = scene()
    assert codes(aoa.calibrate([data], cube(gains=gains))) == ["no-improvement"]


@pytest.mark.parametrize(
    ("snapshots", "options", "cause"),
    [
        (1, {"sources": 4}, "Too few data"),
        (9, {"model": "coupling"}, "only the gains"),
        (9, {"sources": [4, 4]}, "sources has 2 numbers"),
        (9, {"sources": 0}, "at least 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(snapshots, options, cause):
    with pytest.raises(aoa.InputError, match=cause):
        aoa.calibrate([scene(snapshots=snapshots)[0]], CUBE, **options)
