import gc
import pickle
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridless_aoa as aoa
from gridless_aoa._spaces.directions import Ambiguity
from scenery import unit_vectors
from tracking.moving_sources import arcs, crossing, frames_of, made_up, scattered, score, talkers

pytestmark = pytest.mark.filterwarnings("error")

TIME = np.arange(50.0)
GAP = np.where((TIME >= 15) & (TIME < 35), np.nan, 0)


def seen(truth, std, stated=None, seed=0):
    """Return made-up estimates of ``(sources, frames, 3)`` directions, or of one source's."""
    random, truth = np.random.default_rng(seed), np.reshape(truth, (-1, *np.shape(truth)[-2:]))
    return [
        made_up(scattered(random, each[np.isfinite(each[:, 0])], std), (stated or std) ** 2)
        for each in truth.swapaxes(0, 1)
    ]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("name", "snr", "wideband"),
    [
        ("cube", 10, False),
        ("ring", 5, False),
        ("planar", 0, False),
        ("line", 0, False),
        ("planar", 10, True),
    ],
)
def test_two_that_cross_and_a_third_that_comes_and_goes(name, snr, wideband):
    random = np.random.default_rng(0)
    truth = crossing(random, name, 2 if wideband else 1)
    frames = list(frames_of(random, name, truth, snr, wideband=wideband))
    found = score(aoa.track(frames), truth, [frame.estimate for frame in frames])
    assert found.whole
    assert (found.track_errors < found.frame_errors).all()


def test_two_that_merge_for_many_frames_part_the_right_way():
    truth = unit_vectors([[0.5], [-0.5]] * (TIME - 25), 0)
    estimates = seen(truth, 0.3)
    for frame in range(18, 33):
        estimates[frame] = made_up([1, 0, 0], 0.04, powers=np.array([2.0]))
    tracks = aoa.track(estimates)
    assert len(tracks) == 2
    for track, own in zip(tracks, truth, strict=True):
        assert_array_equal(np.flatnonzero(track.merged), range(18, 33))
        assert arcs(track.directions, own).max() < 0.5


@pytest.mark.parametrize(("count", "overconfidence"), [(1, 1), (3, 2.5)])
def test_one_track_a_talker_in_a_room(count, overconfidence):
    truth, estimates = talkers(np.random.default_rng(0), count, 120, overconfidence)
    found = score(aoa.track(estimates), truth, estimates)
    assert found.whole
    assert (found.track_errors < found.frame_errors / 2).all()


def test_talkers_who_take_turns_keep_their_own_tracks():
    turn = np.where(TIME // 10 % 2, np.nan, 0), np.where(TIME // 10 % 2, 0, np.nan)
    tracks = aoa.track(seen(unit_vectors(np.add([[10], [40]], turn), 0), 3))
    for track, own in zip(tracks, turn, strict=True):
        assert_array_equal(track.frames, np.flatnonzero(own == 0))


@pytest.mark.parametrize(
    ("azimuth", "elevation", "std"),
    [
        (340 + TIME, 10, 1),
        (np.where(TIME < 25, 0, 180), 90 - abs(TIME - 25), 1),
        (10 * TIME, -85, 1),
        (0.01 * TIME, 0, 0.02),
        (20 * TIME, 0, 1),
        (5 * abs(TIME - 25), 0, 0.3),
        (2 * TIME + GAP, 0, 1),
    ],
    ids=["seam", "over a pole", "around a pole", "slow", "fast", "turning back", "pausing"],
)
def test_any_path_gives_one_track_that_beats_its_frames(azimuth, elevation, std):
    truth = unit_vectors(azimuth, elevation)
    (track,) = aoa.track(seen(truth, std))
    assert_array_equal(track.frames, np.flatnonzero(np.isfinite(truth[:, 0])))
    assert rms(arcs(track.directions, truth[track.frames])) < 0.7 * np.sqrt(2) * std
    assert_allclose(unit_vectors(track.azimuth, track.elevation), track.directions, atol=1e-12)
    assert ((track.azimuth >= 0) & (track.azimuth < 360)).all()
    assert track.distance is None


@pytest.mark.parametrize("stated", [1, 1 / 3])
def test_smoothing_nears_the_straight_line_fit_and_knows_its_error(stated):
    truth, errors = unit_vectors(TIME, 0), {True: [], False: []}
    for seed in range(4):
        for smooth, found in errors.items():
            (track,) = aoa.track(seen(truth, 1, stated, seed), smooth=smooth)
            found.append((arcs(track.directions, truth), track.std))
    (smoothed, bars), (filtered, _) = (np.swapaxes(found, 0, 1) for found in errors.values())
    least = np.sqrt(4 / len(TIME))  # four unknowns, of unit variance in each frame
    assert rms(smoothed) < 1.5 * least < rms(filtered) < 1
    assert 0.5 < rms(smoothed) / rms(bars) < 1.5


def test_a_pause_may_last_as_long_as_is_said():
    estimates = seen(unit_vectors(30 + GAP, 0), 1)
    assert [len(aoa.track(estimates, pause=pause)) for pause in (19, 20)] == [2, 1]


def test_false_sources_and_empty_frames_give_no_track():
    random = np.random.default_rng(0)
    anywhere = [scattered(random, np.eye(3)[: random.integers(3)], 1e4) for _ in range(150)]
    assert aoa.track([made_up(each, 4) for each in anywhere]) == []
    assert aoa.track([]) == aoa.track([made_up([np.nan] * 3)] * 5) == []


def test_an_outlier_is_left_out():
    estimates = seen(unit_vectors(TIME, 0), 0.5)
    estimates[20] = made_up(unit_vectors(20, 60), 0.25)
    (track,) = aoa.track(estimates)
    assert_array_equal(track.frames, np.delete(TIME, 20))


def test_each_frame_counts_by_its_error_covariance():
    """Half of the frames know only the azimuth, and half only the elevation."""
    random, estimates = np.random.default_rng(0), [made_up(unit_vectors(50, 0))]
    for frame in range(29):
        wild, vague = random.uniform(-10, 10), (np.inf, 1e15, np.nan)[frame % 3]
        angles, variances = (
            ((50, wild), (0.1, vague)) if frame % 2 else ((50 + wild, 0), (vague, 0.1))
        )
        estimates.append(made_up(unit_vectors(*angles), np.diag(variances)))
    (track,) = aoa.track(estimates)
    assert len(track) == 30
    assert arcs(track.directions, unit_vectors(50, 0)).max() < 0.3


def test_a_jump_to_a_listed_grating_lobe_keeps_the_track():
    estimates = seen(unit_vectors(40 + 0 * TIME[:20], 0), 0.5)
    lobe = Ambiguity(0, "grating lobe", 40, 0)
    doubt = aoa.plugin.Notice("ambiguous", "A grating lobe fits about as well.")
    estimates[10:] = [
        made_up(unit_vectors(130, 0), 0.25, ambiguities=(lobe,), warnings=(doubt,))
    ] * 10
    (track,) = aoa.track(estimates)
    assert_allclose(track.azimuth, np.full(20, 40), atol=0.5)
    assert track.doubtful.tolist() == [False] * 10 + [True] * 10


def moving(array, snr, count=24, **places):
    places = {name: np.broadcast_to(values, count) for name, values in places.items()}
    each = [{name: values[[n]] for name, values in places.items()} for n in range(count)]
    scenes = [aoa.simulate(array, **at, snr=snr, snapshots=16, seed=n) for n, at in enumerate(each)]
    return np.hstack([scene.data for scene in scenes])


@pytest.mark.parametrize("snr", [None, 10])
def test_a_fixed_angle_stays_fixed(snr):
    array, azimuth = aoa.make_array("cube", side=3), 300 + 5.0 * np.arange(24)
    data = moving(array, snr, azimuth=azimuth, elevation=60)
    data[:, 160] = np.nan
    (track,) = aoa.track(aoa.estimate_frames(data, array, frame=16, elevation=60))
    assert_array_equal(track.frames, np.delete(np.arange(24), 10))
    assert_allclose(track.elevation, 60, atol=1e-9)
    assert_allclose(track.azimuth, azimuth[track.frames] % 360, atol=1 if snr else 0.01)


def test_a_source_too_many_in_every_frame_gets_no_track():
    array = aoa.make_array("ula", sensors=8)
    data = aoa.simulate(array, azimuth=[70], snapshots=960, snr=10).data
    (track,) = aoa.track(aoa.estimate_frames(data, array, frame=16, sources=2))
    assert_allclose(track.azimuth, np.full(60, 70), atol=0.3)


def test_a_slanted_line_keeps_to_its_side_of_the_cone():
    axis = unit_vectors(30, 40)
    array = aoa.Array(0.5 * np.arange(8)[:, None] * axis, wavelength=1)
    azimuth = 100 + np.arange(24.0)
    frames = list(aoa.estimate_frames(moving(array, 5, azimuth=azimuth), array, frame=16))
    own = np.array([frame.estimate.directions[0] for frame in frames])
    (track,), truth = aoa.track(frames), unit_vectors(azimuth, 0) @ axis
    assert rms(track.directions @ axis - truth) < 0.7 * rms(own @ axis - truth)
    assert_allclose(track.directions @ np.cross(own[0], axis), 0, atol=1e-9)


def test_the_distance_is_followed_too():
    array, metres = aoa.make_array("cube", side=4), np.linspace(4, 6, 12)
    data = moving(array, 10, 12, azimuth=40, distance=metres)
    frames = list(aoa.estimate_frames(data, array, frame=16, distance=(2, 20), sources=1))
    (track,) = aoa.track(frames)
    own = np.array([frame.estimate.distance[0] for frame in frames])
    assert rms(track.distance - metres) < rms(own - metres)


def test_a_source_that_is_too_far_to_range_keeps_its_track():
    far = made_up([1, 0, 0], distance=np.array([np.inf]), distance_std=np.array([np.inf]))
    near = made_up([1, 0, 0], distance=np.array([300.0]), distance_std=np.array([30.0]))
    (track,) = aoa.track([far] * 5 + [near] * 5)
    assert_allclose(track.distance, [np.inf] * 5 + [300] * 5, rtol=0.02)


def test_frames_are_read_once_and_not_kept_and_may_be_thinned():
    references = []

    def frames():
        for index, estimate in enumerate(seen(unit_vectors(2 * TIME, 0), 0.1)):
            if index % 7 < 3:
                references.append(weakref.ref(estimate))
                yield aoa.Frame(index, 10 * index, 10, estimate)

    (track,) = aoa.track(frames())
    gc.collect()
    assert not any(reference() for reference in references)
    assert len(track) == 22
    assert_allclose(track.azimuth[1:], 2 * track.frames[1:], atol=0.15)


def test_the_tracker_is_the_unsmoothed_track_in_bounded_memory():
    estimates = seen(unit_vectors(np.add([[10], [100]], TIME), 0), 1)
    tracker, sizes = aoa.Tracker(pause=5), []
    points = [tracker.update(estimate) for estimate in estimates]
    assert [len(each) for each in points] == [0] * 3 + [2] * 47
    for number, track in enumerate(aoa.track(estimates, smooth=False)):
        assert [each[number].azimuth for each in points[3:]] == track.azimuth[3:].tolist()
        assert [each[number].source for each in points[3:]] == track.sources[3:].tolist()
    for _ in range(3):
        last = [tracker.update(estimate) for estimate in estimates][-1]
        sizes.append(len(pickle.dumps(tracker)))
    assert [point.track for point in last] == [6, 7]
    assert max(sizes) < 1.05 * min(sizes)


@pytest.mark.parametrize(
    ("frames", "options", "cause"),
    [
        (made_up([1, 0, 0]), {}, "or a list of estimates"),
        ("talk.wav", {}, "estimate_frames"),
        ([np.ones(3)], {}, "ndarray is not a frame"),
        ([aoa.Frame(1, 0, 1, made_up([]))] * 2, {}, "Frame 1 comes after frame 1"),
        ([], {"pause": 1.5}, "whole number"),
        (
            [made_up([1, 0, 0]), made_up([1, 0, 0], distance=[1], distance_std=[1])],
            {},
            "near field",
        ),
    ],
)
def test_bad_input(frames, options, cause):
    with pytest.raises(aoa.InputError, match=cause):
        aoa.track(frames, **options)
