"""Talkers in a room made by the image method."""

import functools

import numpy as np
import pytest
from scipy.signal import fftconvolve

import gridless_aoa as aoa
from scenery import arc_errors, arcs, codes, says, unit_vectors
from talkers import CUBE, OVER_BAND, RING, heard, room_impulses, speech

ARRAY = aoa.Array(CUBE, speed=343)
TRUTH = unit_vectors([25, 140, 255], [10, 20, 5])
PLACES = TRUTH * [[1.6], [1.9], [1.5]]


@functools.cache
def impulses():
    return room_impulses(CUBE, PLACES, 0.5)


def talking(count, seed=0, **options):
    return heard(np.random.default_rng([seed, count]), impulses()[:count], **options)


def estimate(samples, array=ARRAY, **options):
    return aoa.estimate_wideband(samples, array, **OVER_BAND | options)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_talkers_are_counted_and_found_within_their_error_bars(count):
    found = [estimate(talking(count, seed)) for seed in range(4)]
    right = [each for each in found if len(each) == count]
    assert {each.method for each in found} == {"mixture"}
    assert len(right) >= 3
    assert all(each.doubtful for each in found if len(each) != count)
    assert sum(each.doubtful for each in right) <= 1
    for each in right:
        errors, partners = arc_errors(TRUTH[:count], each, partners=True)
        assert (errors < np.minimum(3 * each.std[partners], 10)).all()
        assert np.median(each.std) < 3


def test_a_wrong_count_is_doubtful():
    fewer, more = (estimate(talking(2), sources=count) for count in (1, 4))
    assert (len(fewer), len(more)) == (1, 4)
    assert "more-sources" in codes(fewer)
    assert [w[:8] for w in more.warnings if w.code == "weak-source"] == ["Source 2", "Source 3"]
    assert arc_errors(TRUTH[:2], more).max() < 5


def test_a_talker_who_speaks_once_in_a_long_recording_is_found():
    random, dry = np.random.default_rng(0), np.zeros((2, 160_000))
    dry[0] = speech(random, 10)
    dry[:, 64_000:76_000] = [[0], [1]] * speech(random, 0.75)
    found = estimate(fftconvolve(dry[:, None], impulses()[:2], axes=-1).sum(axis=0))
    assert arcs(TRUTH[:2], found.directions).diagonal().max() < 5


def test_a_ring_finds_the_elevation_better_than_least_squares():
    ring, room = aoa.Array(RING, speed=343), room_impulses(RING, PLACES, 0.5)
    scenes = [heard(np.random.default_rng(k), room[[k]]) for k in range(3)]
    ours, plain = (
        [estimate(samples, ring, sources=1, method=method) for samples in scenes]
        for method in (None, "l0")
    )
    errors = [np.concatenate([*map(arc_errors, TRUTH, found)]) for found in (ours, plain)]
    assert errors[0].mean() < min(10, 0.7 * errors[1].mean())
    for found, each in zip((ours, plain), errors, strict=True):
        assert (each < 2.5 * np.concatenate([one.std for one in found])).all()


def test_the_error_bar_of_a_small_flat_array_covers_a_steady_noise():
    square, truth = 0.032 * unit_vectors([0, 90, 180, 270], 0), unit_vectors([100, 200, 320], 10)
    ratios = []
    for room in room_impulses(square, 1.8 * truth, 0.4):
        samples = fftconvolve(np.random.default_rng(0).standard_normal((1, 16000)), room)
        found = estimate(samples[:, 4000:16000], aoa.Array(square, speed=343), band=(500, 4000))
        assert found.method == "l0"
        ratios.append(abs(found.elevation[0] - 10) / found.elevation_std[0])
    assert max(ratios) < 2


def test_near_talkers_are_ranged_or_else_the_near_field_is_named():
    array, distances = aoa.Array(2 * CUBE, speed=343), np.array([0.35, 0.6])
    room = room_impulses(2 * CUBE, TRUTH[:2] * distances[:, None], 0.5)
    samples = heard(np.random.default_rng(0), room, 2)
    found = estimate(samples, array, distance=(0.25, 5))
    errors, partners = arc_errors(TRUTH[:2], found, partners=True)
    assert (len(found), found.method) == (2, "mixture")
    assert errors.max() < 2
    assert found.distance[partners] == pytest.approx(distances, rel=0.1)
    assert "near-field" in codes(estimate(samples, array))


def test_a_fixed_elevation_is_kept_and_blames_no_sensor():
    found = estimate(talking(3), elevation=10, sources=3)
    assert sorted(found.azimuth) == pytest.approx([25, 140, 255], abs=3)
    assert found.elevation == pytest.approx([10] * 3)
    assert "calibration" not in codes(found)


def test_a_talker_outside_the_limits_gives_no_confident_answer():
    found = estimate(talking(1), azimuth=(90, 200))
    assert "outside-limits" in codes(found)


def test_a_loud_channel_is_left_out():
    samples = talking(2)
    samples[3] *= 3
    found = estimate(samples)
    assert says(found, "Suspect channel: 3 ")
    assert (len(found), found.method) == (2, "mixture")
    assert arc_errors(TRUTH[:2], found).max() < 5


@pytest.mark.parametrize("fault", ["dead", "order", "speed"])
def test_a_faulty_array_is_doubtful_or_mended(fault):
    samples, array = talking(2), aoa.Array(CUBE, speed=480 if fault == "speed" else 343)
    samples[3] *= fault != "dead"
    found = estimate(samples[[3, 0, 1, 7, 2, 6, 5, 4]] if fault == "order" else samples, array)
    assert found.doubtful or says(found, "It was left out")


@pytest.mark.parametrize("scale", [1e-150, 1e100])
def test_the_unit_of_the_samples_scales_only_the_powers(scale):
    usual, scaled = estimate(talking(2)), estimate(scale * talking(2))
    assert scaled.directions == pytest.approx(usual.directions, abs=1e-4)
    assert scaled.powers == pytest.approx(scale**2 * usual.powers, rel=1e-3, abs=0)


def test_digital_silence_around_the_talkers_does_no_harm():
    found = estimate(np.pad(talking(2), [(0, 0), (20000, 20000)]))
    assert len(found) == 2
    assert arc_errors(TRUTH[:2], found).max() < 5


def test_the_spectrum_peaks_at_a_talker():
    found = estimate(talking(1))
    around = np.arange(360.0)
    assert around[found.spectrum(around, 10).argmax()] == pytest.approx(25, abs=3)


@pytest.mark.parametrize("frame", [1600, 4096])
def test_each_talker_gets_one_track(frame):
    frames = list(aoa.estimate_frames(talking(2, seconds=6), ARRAY, frame=frame, **OVER_BAND))
    assert np.mean([each.estimate.method == "mixture" for each in frames]) > 0.85
    tracks = aoa.track(frames)
    assert len(tracks) == 2
    assert arcs(TRUTH[:2], [track.directions[-1] for track in tracks]).min(axis=1).max() < 5


def test_a_steady_noise_and_an_impulse_are_left_to_least_squares():
    noise = fftconvolve(np.random.default_rng(0).standard_normal((1, 24000)), impulses()[0])
    for samples in noise[:, 5000:24000], impulses()[0], np.pad(impulses()[0], [(0, 0), (9000, 0)]):
        found, plain = (estimate(samples, method=method) for method in (None, "l0"))
        assert found.method == "l0"
        assert arcs(found.directions[0], plain.directions[0]) < 2


def test_a_pair_that_hears_little_but_reverberation_is_doubtful():
    pair = np.array([[-0.04, 0, 0], [0.04, 0, 0]])
    room = room_impulses(pair, 2.4 * unit_vectors([50, 90, 130], 0), 1.0)
    assert estimate(heard(np.random.default_rng(0), room), aoa.Array(pair, speed=343)).doubtful
