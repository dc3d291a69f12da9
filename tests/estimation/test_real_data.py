"""Real recordings against surveyed directions."""

import numpy as np
import pytest

import gridless_aoa as aoa
import real_recordings as real
import room_recordings
from scenery import arc_errors, arcs, codes, says
from talkers import apart, heard

pytestmark = pytest.mark.usefixtures("shared_data")


def test_the_convex_route_finds_the_bluetooth_tag():
    errors = []
    for data, array, truth in real.bluetooth():
        ours, theirs = (
            aoa.estimate(data, array, sources=1, backend=b) for b in ("admm", "cvxpy-scs")
        )
        assert arc_errors(ours.directions, theirs) < 0.1
        errors.append(arc_errors(truth, ours))
    assert len(errors) == 12
    assert np.median(errors) <= 5.5
    assert max(errors) <= 12


def test_multipath_does_not_flood_the_count():
    errors = []
    for data, array, truth in real.bluetooth():
        found = aoa.estimate(data, array)
        assert len(found) == 1 or (len(found) == 2 and found.doubtful)
        assert any("not white" in warning for warning in found.warnings)
        errors.append(arcs(truth, found.directions[0]))
    assert np.median(errors) <= 7


def test_lofar_sees_two_radio_sources_and_the_sun():
    data, array, truth = real.lofar()
    found = aoa.estimate(data, array, sources=6)
    for name, allowed in ("Cas A", 0.5), ("Sun", 0.5), ("Cyg A", 1.2):
        assert arc_errors(truth[name], found) <= allowed


def test_lofar_counts_the_sun():
    data, array, truth = real.lofar()
    assert arc_errors(list(truth.values()), aoa.estimate(data, array)).max() <= 1


@pytest.mark.parametrize("sources", [4, None])
def test_four_coherent_sources_from_one_snapshot(sources):
    data, array, truth = real.four_sources()
    found = aoa.estimate(data, array, sources=sources)
    assert (len(found), codes(found), found.doubtful) == (4, {"shadow"}, False)
    assert arc_errors(truth, found).max() <= 5


@pytest.mark.parametrize("nearest", [0.5, 2])
def test_one_loudspeaker_is_one_source_within_any_limits(nearest):
    data, array, _ = real.loudspeakers("one")
    found = aoa.estimate(data, array, distance=(nearest, 10))
    assert (len(found), found.doubtful) == (1, False)


def test_a_talker_in_a_room_is_found_without_the_loud_channel():
    impulses, array, truth = room_recordings.room()
    data = room_recordings.talker(np.random.default_rng(0), impulses[6])
    found = aoa.estimate_wideband(data, array, **room_recordings.OVER_BAND)
    assert (len(found), found.doubtful) == (1, False)
    assert says(found, "Suspect channel: 6 ")
    assert arc_errors(truth[6], found) < 8


def test_a_missed_talker_is_mostly_doubtful_and_a_lone_one_is_not():
    impulses, plain, _ = room_recordings.room()
    array = room_recordings.with_known_gain(plain)
    random, options = np.random.default_rng(0), room_recordings.OVER_BAND
    doubts = []
    for row in range(0, 30, 4):
        first, second = (room_recordings.talker(random, impulses[r]) for r in (row, row - 13))
        found = [
            aoa.estimate_wideband(x, array, sources=1, **options) for x in (first, first + second)
        ]
        doubts.append([each.doubtful for each in found])
    alone, missed = np.sum(doubts, axis=0)
    assert alone <= 1
    assert missed >= 6


@pytest.mark.parametrize("azimuth", [45, 315])
@pytest.mark.parametrize("sources", [1, None])
def test_an_impulse_on_a_scattering_sphere(azimuth, sources):
    data, array, truth = real.impulse(azimuth)
    found = aoa.estimate_wideband(data, array, band=(500, 4000), sources=sources)
    assert len(found) == 1
    assert arc_errors(truth, found) <= 2.5


def test_four_loudspeakers_are_counted_and_placed():
    data, array, places = real.loudspeakers("four")
    found = aoa.estimate(data, array, distance=(2, 10))
    offsets = places - array.positions.mean(axis=0)
    errors, partners = arc_errors(
        offsets / np.linalg.norm(offsets, axis=1)[:, None], found, partners=True
    )
    assert len(found) == 4
    assert errors.max() <= 0.5
    assert np.linalg.norm(found.positions[partners] - places, axis=1).max() <= 0.15


def test_without_a_distance_the_loudspeakers_name_the_near_field():
    data, array, _ = real.loudspeakers("four")
    assert says(aoa.estimate(data, array), "near field")


def test_far_recordings_do_not():
    found = [aoa.estimate(data, array) for data, array, _ in [*real.bluetooth(), real.lofar()]]
    assert not any(says(each, "near field") for each in found)


@pytest.mark.parametrize("parity", [0, 1])
def test_crossed_loops_are_interpolated_over_gaps_of_ten_degrees(parity):
    array, responses, truth = real.hf_radar(parity)
    found = [aoa.estimate(each, array, sources=1) for each in responses]
    assert np.sqrt(np.mean(np.square([*map(arc_errors, truth, found)]))) <= 1.1


def test_two_ears_find_a_talker_between_the_measured_directions():
    (array, impulses, truth), random = real.head(), np.random.default_rng(0)
    options = {"sample_rate": real.HEAD_RATE, "band": (300, 7000)}
    for row in 40, 203, 310:  # the search passes a local minimum near the second
        found = aoa.estimate_wideband(real.talker(random, impulses[row]), array, **options)
        assert arc_errors(truth[row], found) <= 2


def test_three_talkers_in_the_real_room_are_counted_and_found():
    impulses, plain, truth = room_recordings.room()
    array, random = room_recordings.with_known_gain(plain), np.random.default_rng(0)
    errors, counts = [], []
    for rows in (apart(random, truth, 3) for _ in range(8)):
        samples = heard(random, impulses[rows])
        found = aoa.estimate_wideband(samples, array, **room_recordings.OVER_BAND)
        errors += list(arc_errors(truth[rows], found))
        counts.append(len(found))
    assert counts.count(3) >= 6
    assert np.mean(np.less(errors, 10)) >= 0.9


def test_two_ears_find_three_talkers():
    (array, impulses, truth), random = real.head(), np.random.default_rng(0)
    options = {"sample_rate": real.HEAD_RATE, "band": (300, 7000), "sources": 3}
    errors = []
    for rows in (apart(random, truth, 3) for _ in range(3)):
        samples = heard(random, impulses[rows], 2, rate=real.HEAD_RATE)
        errors += list(arc_errors(truth[rows], aoa.estimate_wideband(samples, array, **options)))
    assert np.median(errors) < 2
