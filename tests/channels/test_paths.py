"""A channel's paths, against the scene that made it."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridless_aoa as aoa
from channel_scenes import CARRIER, LIGHT, channel, cube, line, matches, noisy, tones, waves
from scenery import gaussian, phasors, random_directions, unit_vectors

GAINS, DELAY = np.array([1, 0.5j, -0.25]), np.array([90e-9, 30e-9, 200e-9])
ARRIVALS = unit_vectors([30, 150, 260], [10, -30, 40])
DEPARTURES = unit_vectors([200, 80, 320], [45, -30, 60])
DOPPLER, TIMES = np.array([-210, 40, 300]), 0.01 + 1e-3 * np.arange(6)


def codes(found):
    return {warning.code for warning in found.warnings}


def five_axes():
    """Neither array lies at the origin, so that the gains' phases are tested too."""
    transmitter = aoa.Array(cube(2).positions + 0.3, frequency=CARRIER)
    data = channel(
        GAINS, cube(3), ARRIVALS, tones(32), DELAY, transmitter, DEPARTURES, TIMES, DOPPLER
    )
    return data, {"frequencies": tones(32), "transmitter": transmitter, "times": TIMES}


def test_five_axes_are_exact_without_noise():
    data, axes = five_axes()
    found = aoa.estimate_channel(data, cube(3), **axes)
    assert found.directions == pytest.approx(ARRIVALS, abs=1e-9)
    assert found.departure_azimuth == pytest.approx([200, 80, 320])
    assert found.departure_elevation == pytest.approx([45, -30, 60])
    assert 1e9 * found.delay == pytest.approx(1e9 * DELAY)
    assert found.doppler == pytest.approx(DOPPLER)
    assert found.amplitudes == pytest.approx(GAINS)
    assert (found.first, found.diffuse_share, found.warnings) == (1, 0, ())
    assert found.doppler_range == pytest.approx((-500, 500))
    assert 1e9 * np.ptp(found.delay_range) == pytest.approx(320)


def test_the_channel_is_rebuilt_elsewhere():
    data, axes = five_axes()
    found = pickle.loads(pickle.dumps(aoa.estimate_channel(data, cube(3), **axes)))
    hertz, times = CARRIER + np.array([93e6, -1.7e6]), np.array([0.0, 0.0333, 0.02])
    other = channel(
        GAINS, cube(3), ARRIVALS, hertz, DELAY, axes["transmitter"], DEPARTURES, times, DOPPLER
    )
    assert found.response() == pytest.approx(data)
    assert found.response(hertz, times) == pytest.approx(other)


def test_the_spreads_of_two_equal_paths():
    arrivals = unit_vectors([350, 30], [0, 0])
    data = channel([1, 1j], cube(3), arrivals, tones(32), [40e-9, 100e-9])
    found = aoa.estimate_channel(data, cube(3), frequencies=tones(32))
    assert 1e9 * found.delay_spread == pytest.approx(30)
    circular = np.degrees(np.sqrt(-2 * np.log(np.cos(np.radians(20)))))
    assert (found.azimuth_spread, found.elevation_spread) == pytest.approx((circular, 0), abs=1e-4)


def test_errors_and_error_bars_meet_the_bound():
    random, (data, axes), errors, bars = np.random.default_rng(0), five_axes(), [], []
    places = {"azimuth": [30, 150, 260], "elevation": [10, -30, 40], "delay": DELAY}
    places |= {"departure_azimuth": [200, 80, 320], "departure_elevation": [45, -30, 60]}
    places["doppler"] = DOPPLER
    axes["transmitter"] = cube(2)
    scene = aoa.simulate(cube(3), **axes, **places, amplitudes=GAINS)
    assert scene.data == pytest.approx(
        channel(GAINS, cube(3), ARRIVALS, tones(32), DELAY, cube(2), DEPARTURES, TIMES, DOPPLER)
    )
    bound = aoa.crb(cube(3), **axes, **places, amplitudes=GAINS, snr=0)
    least = np.array([getattr(bound, name) for name in places])
    for _ in range(4):
        found = aoa.estimate_channel(scene.data + gaussian(random, *data.shape), cube(3), **axes)
        errors.append([getattr(found, name) - truth for name, truth in places.items()] / least)
        bars.append([getattr(found, f"{name}_std") for name in places] / least)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.25)
    assert np.array(bars) == pytest.approx(1, abs=0.1)


def test_the_bound_of_one_path_has_a_closed_form():
    hertz, times = tones(64)[[0, 1, 5, 20, 21, 63]], np.array([0, 1e-3, 3.3e-3])
    bound = aoa.crb(
        line(4), frequencies=hertz, times=times, azimuth=70, delay=1e-7, doppler=9, snr=10
    )
    each = [(2 * 10 * 72 * np.var(2 * np.pi * axis)) ** -0.5 for axis in (hertz, times)]
    assert np.divide([bound.delay[0], bound.doppler[0]], each) == pytest.approx(1)


SPACINGS = {
    "guard bands": lambda random: np.delete(tones(64), [0, 1, 2, 32, 62, 63]),
    "pilots": lambda random: tones(96)[np.arange(96) % 5 < 2],
    "two bands": lambda random: tones(256)[np.r_[:32, 224:256]],
    "no grid": lambda random: np.sort(CARRIER + random.uniform(-5e7, 5e7, 70)),
    "many on no grid": lambda random: np.sort(CARRIER + random.uniform(-5e7, 5e7, 900)),
}


@pytest.mark.parametrize("spacing", SPACINGS)
def test_tones_need_not_be_uniform(spacing):
    random = np.random.default_rng(1)
    hertz = SPACINGS[spacing](random)
    data = noisy(random, channel(GAINS, cube(3), ARRIVALS, hertz, DELAY), 20)
    found = aoa.estimate_channel(data, cube(3), frequencies=hertz)
    assert 1e9 * found.delay == pytest.approx(1e9 * DELAY, abs=0.15)
    assert not found.doubtful


def test_tones_in_single_precision_lie_on_their_grid():
    hertz = tones(60, 20e6)
    data = channel(GAINS, cube(3), ARRIVALS, hertz, 10 * DELAY)
    found = aoa.estimate_channel(data, cube(3), frequencies=hertz.astype(np.float32))
    assert 1e8 * found.delay == pytest.approx(1e9 * DELAY, abs=0.01)


def test_blank_tones_and_lost_packets_are_left_out():
    random = np.random.default_rng(2)
    times = 1.7e9 + np.cumsum(random.uniform(0.5e-3, 1.5e-3, 12))
    whole = channel(
        GAINS, cube(2), ARRIVALS, tones(32), DELAY, times=times - times[0], doppler=DOPPLER
    )
    data = whole.copy()
    data[:, [0, 16, 31]] = data[..., 4] = 0
    found = aoa.estimate_channel(data, cube(2), frequencies=tones(32), times=times)
    assert found.doppler == pytest.approx(DOPPLER)
    assert found.response() == pytest.approx(whole, abs=2e-3)
    assert [warning.code for warning in found.warnings] == ["input", "input"]


def test_snapshots_share_their_paths():
    random = np.random.default_rng(3)
    gains = GAINS[:, None] * gaussian(random, 3, 40)
    data = noisy(random, channel(gains, cube(2), ARRIVALS, tones(32), DELAY), 10)
    found = aoa.estimate_channel(data, cube(2), frequencies=tones(32))
    assert 1e9 * found.delay == pytest.approx(1e9 * DELAY, abs=0.2)
    assert found.amplitudes == pytest.approx(gains, abs=0.1)
    assert found.response().shape == data.shape
    assert found.warnings == ()


def test_elements_gains_and_coupling():
    random = np.random.default_rng(4)
    normals, gains = random_directions(random, 8), 1 + 0.3 * gaussian(random, 8)
    coupling = np.eye(7, 8) + 0.1 * gaussian(random, 7, 8)
    array = cube(2, element="cardioid", normals=normals, gains=gains, coupling=coupling)
    steering = coupling @ (gains[:, None] * (1 + normals @ ARRIVALS.T) / 2 * waves(array, ARRIVALS))
    data = (steering * GAINS) @ np.exp(-2j * np.pi * np.outer(DELAY, tones(32) - CARRIER))
    found = aoa.estimate_channel(data, array, frequencies=tones(32))
    assert found.directions == pytest.approx(ARRIVALS, abs=1e-7)
    assert found.amplitudes == pytest.approx(GAINS)


@given(st.integers(0, 2**32 - 1), st.integers(1, 12), st.sampled_from([1e-30, 1, 1e30]))
def test_random_paths_are_counted_at_any_scale(seed, count, scale):
    random = np.random.default_rng(seed)
    delay = 30e-9 * random.permutation(16)[:count] + random.uniform(0, 10e-9, count)
    gains = phasors(random, count) * 10 ** -random.random(count)
    arrivals = random_directions(random, count)
    data = scale * noisy(random, channel(gains, cube(3), arrivals, tones(64), delay), 30)
    found = aoa.estimate_channel(
        data, cube(3), frequencies=tones(64), delay=(-20e-9, 600e-9), false_alarm=1e-6
    )
    assert len(found) == count
    assert matches(arrivals, delay, found)[0].all()


def test_a_wrong_count_is_doubted():
    data = noisy(np.random.default_rng(5), channel(GAINS, cube(3), ARRIVALS, tones(32), DELAY), 20)
    few, many = (aoa.estimate_channel(data, cube(3), tones(32), paths=count) for count in (2, 4))
    assert 1e9 * few.delay == pytest.approx(1e9 * DELAY[:2], abs=0.1)
    assert ("more-sources" in codes(few), len(many), codes(many)) == (True, 4, {"weak-source"})
    assert many.first == 1


@pytest.mark.parametrize(("level", "code"), [(1, "no-source"), (0, "no-data")])
def test_noise_has_no_paths(level, code):
    data = level * gaussian(np.random.default_rng(6), 8, 32)
    found = aoa.estimate_channel(data, cube(2), frequencies=tones(32))
    assert (len(found), found.first, codes(found)) == (0, None, {code})
    assert found.doubtful == (not level)
    assert not found.response().any()
    assert "delay" in str(found)


def test_a_grating_lobe_of_the_transmitter_is_named():
    wide = aoa.make_array("ula", sensors=4, spacing=1.0, frequency=CARRIER)
    data = channel([1], cube(2), ARRIVALS[:1], tones(16), [3e-8], wide, unit_vectors([60], 0))
    found = aoa.estimate_channel(data, cube(2), tones(16), wide)
    (lobe,) = (each for each in found.departure_ambiguities if each.kind == "grating lobe")
    assert sorted([lobe.azimuth, *found.departure_azimuth]) == pytest.approx([60, 120])
    assert (found.ambiguities, found.doubtful) == ((), True)


def exact_channel(array, hertz, times=(0.0,), doppler=0 * DOPPLER):
    """Every phase grows with the frequency."""
    centred = array.positions - array.positions.mean(axis=0)
    lead = (centred @ ARRIVALS.T / LIGHT)[:, None, None] + np.outer(times, doppler) / CARRIER
    delayed = np.exp(-2j * np.pi * np.outer(hertz - CARRIER, DELAY / 10))[:, None] * GAINS
    return (np.exp(2j * np.pi * hertz[:, None, None] * lead) * delayed).sum(axis=-1)


def test_beam_squint_is_corrected():
    hertz = tones(64, 1e9)
    clean = exact_channel(cube(), hertz)[..., 0]
    found = aoa.estimate_channel(noisy(np.random.default_rng(7), clean, 30), cube(), hertz)
    assert found.directions == pytest.approx(ARRIVALS, abs=2e-3)
    assert np.linalg.norm(found.response() - clean) < 3e-3 * np.linalg.norm(clean)
    assert (codes(found), found.doubtful) == ({"squint"}, False)


def test_a_little_squint_shows_among_many_paths():
    random, hertz = np.random.default_rng(10), tones(128)
    lead = (cube().positions - cube().positions.mean(axis=0)) @ random_directions(random, 20).T
    delay, gains = 55e-9 * np.arange(20), phasors(random, 20)
    phases = hertz[:, None] * lead[:, None] / LIGHT - np.outer(hertz - CARRIER, delay)
    found = aoa.estimate_channel(
        noisy(random, np.exp(2j * np.pi * phases) @ gains, 35), cube(), hertz
    )
    assert (len(found), codes(found)) == (20, {"squint"})


def test_range_migration_is_corrected():
    hertz, times = tones(32, 4e8), 1e-3 * np.arange(-8, 9)
    data = noisy(np.random.default_rng(8), exact_channel(cube(2), hertz, times, DOPPLER), 30)
    found = aoa.estimate_channel(data, cube(2), hertz, times=times)
    assert found.doppler == pytest.approx(DOPPLER, abs=0.2)
    assert codes(found) == {"squint"}


@pytest.mark.parametrize(("sensors", "doubt"), [(4, None), (8, False), (32, True)])
def test_a_wide_band_gets_a_warning(sensors, doubt):
    data = channel([1], line(sensors), unit_vectors([30], 0), hertz := tones(16, 3e8), [1e-8])
    found = aoa.estimate_channel(data, line(sensors), hertz)
    assert [w.doubt for w in found.warnings if w.code == "squint"] == [doubt] * (doubt is not None)


@pytest.mark.parametrize("method", ["atomic", "sdp"])
@pytest.mark.parametrize("gains", [None, [1, 1j, -1, 1]])
def test_the_convex_methods_reach_the_sum_of_the_gains(method, gains):
    array = aoa.make_array("ula", sensors=4, frequency=CARRIER, gains=gains)
    hertz, arrivals = np.delete(tones(12), 5), unit_vectors([50, 110], 0)
    data = channel([1, 0.5j], array, arrivals, hertz, [20e-9, 70e-9]) * np.c_[gains or [1]]
    found = aoa.estimate_channel(data, array, hertz, method=method, tau=0)
    assert found.azimuth == pytest.approx([50, 110])
    assert 1e9 * found.delay == pytest.approx([20, 70])
    assert found.certificate.objective == pytest.approx(1.5, rel=1e-4)
    assert found.certificate.tight


def test_the_atomic_norm_takes_five_axes():
    random, hertz, times = np.random.default_rng(9), tones(8), TIMES[:3]
    data = channel(
        GAINS[:2],
        cube(2),
        ARRIVALS[:2],
        hertz,
        [5e-9, 40e-9],
        line(3),
        DEPARTURES[:2],
        times,
        [0, 200],
    )
    found = aoa.estimate_channel(
        noisy(random, data, 20), cube(2), hertz, line(3), times, method="atomic"
    )
    assert found.doppler == pytest.approx([0, 200], abs=5)
    assert found.certificate.gap < 1e-5


def test_drawn_paths_are_found_again():
    axes = {"frequencies": tones(32), "times": TIMES}
    scene = aoa.simulate(cube(3), sources=4, separation=3, **axes, seed=3)
    found = aoa.estimate_channel(scene.data, cube(3), **axes)
    assert np.sort(found.doppler) == pytest.approx(np.sort(scene.doppler))
    assert matches(scene.directions, scene.delay, found, 1e-3, 1e-13)[0].all()
