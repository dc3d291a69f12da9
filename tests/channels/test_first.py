"""The first path, the ranges, and receivers that add a delay and a phase to each packet."""

import numpy as np
import pytest

import gridless_aoa as aoa
from channel_scenes import CARRIER, WIFI, channel, line, noisy
from scenery import gaussian, phasors, unit_vectors

GAINS, AZIMUTH, DELAY = np.array([1, 0.5j, 0.3]), [120, 60, 90], np.array([140e-9, 20e-9, 300e-9])
RANGE, TIMES, DOPPLER = 3.2e-6, 1e-3 * np.arange(24), np.array([50, -120, 200])


def wifi(gains=GAINS, delay=DELAY, **more):
    return channel(gains, line(8), unit_vectors(AZIMUTH, 0), WIFI, delay, **more)


def paths_of(data, **options):
    return aoa.estimate_channel(noisy(np.random.default_rng(0), data, 25), line(8), WIFI, **options)


def said(found):
    return [(warning.code, warning.doubt) for warning in found.warnings if warning.code != "cone"]


def with_offsets(data, most=100e-9):
    random, count = np.random.default_rng(1), data.shape[-1]
    delays = random.uniform(-most, most, count)
    return data * np.exp(-2j * np.pi * np.outer(WIFI - CARRIER, delays)) * phasors(random, count)


@pytest.mark.parametrize("offset", [-20e-9, -100e-9, -200e-9, -1e-6, 2.95e-6])
def test_first_survives_any_delay_of_one_packet(offset):
    found = paths_of(data := wifi(delay=DELAY + offset))
    assert found.azimuth[found.first] == pytest.approx(60, abs=0.3)
    assert 1e9 * (found.delay - found.delay[found.first]) == pytest.approx([120, 0, 280], abs=2)
    assert found.delay_range[0] <= found.delay.min() <= found.delay.max() <= found.delay_range[1]
    assert found.response() == pytest.approx(data, abs=0.05)


def test_a_path_with_no_delay_needs_no_warning():
    found = paths_of(wifi(delay=DELAY - 20e-9))
    assert (1e9 * found.delay[1], said(found)) == (pytest.approx(0, abs=1), [])


def test_a_faint_echo_that_wraps_around_is_not_first():
    found = paths_of(wifi([1, 0.5, 0.05], [140e-9, 100e-9, RANGE + 10e-9]))
    assert (found.first, found.delay.argmin()) == (1, 2)


def test_paths_near_an_edge_are_named():
    late = paths_of(wifi(delay=[1e-6, 2e-6, 0.98 * RANGE]))
    fast = paths_of(wifi(times=TIMES, doppler=[0, -490, 100]), times=TIMES)
    for found, path in (late, "path 2."), (fast, "path 1."):
        assert said(found) == [("range-edge", True)]
        assert path in found.warnings[-1]


def test_the_user_may_move_the_ranges():
    data = wifi(delay=DELAY + RANGE, times=TIMES, doppler=DOPPLER + 1000)
    found = paths_of(data, times=TIMES, delay=(3e-6, 4e-6), doppler=(500, 1500))
    assert 1e9 * found.delay == pytest.approx(1e9 * (DELAY + RANGE), abs=1)
    assert found.doppler == pytest.approx(DOPPLER + 1000, abs=1)
    assert found.amplitudes == pytest.approx(GAINS, abs=0.02)
    assert found.doppler_range == pytest.approx((500, 1500))


@pytest.mark.parametrize(
    "limits", [{"delay": (1e-7, 1e-6)}, {"azimuth": (75, 180)}, {"doppler": (0, 400)}]
)
def test_a_strong_path_beyond_the_limits_hides_none_within(limits):
    data = wifi([0.02, 1, 0.01], times=TIMES, doppler=DOPPLER)
    found = paths_of(data, times=TIMES, **limits)
    assert found.azimuth == pytest.approx([120, 90], abs=1.5)
    assert said(found) == [("outside-limits", False)]


def test_a_faint_path_that_is_moved_to_the_front_is_doubted():
    assert said(paths_of(wifi([1, 0.15, 0.3], [6e-8, 0.85 * RANGE, 2e-7]))) == [
        ("range-edge", True)
    ]


def test_a_conjugated_response_gets_a_hint():
    assert "--conjugate" in paths_of(wifi(delay=DELAY + 3e-7).conj()).warnings[-1]


@pytest.mark.parametrize("most", [3e-9, 100e-9, RANGE / 2])
@pytest.mark.parametrize("fading", [False, True])
def test_packets_are_aligned(fading, most):
    fades = gaussian(np.random.default_rng(2), 3, 20) if fading else np.ones(20)
    found = paths_of(data := with_offsets(wifi(GAINS[:, None] * fades), most))
    assert found.azimuth == pytest.approx(AZIMUTH, abs=0.2)
    assert 1e9 * (found.delay - found.delay[found.first]) == pytest.approx([120, 0, 280], abs=1)
    assert np.linalg.norm(found.response() - data) < 0.02 * np.linalg.norm(data)
    assert said(found) == [("unsynchronised", False)]


@pytest.mark.parametrize("most", [0, 100e-9])
def test_doppler_shifts_are_then_relative(most):
    gains = np.exp(0.1 * np.random.default_rng(4).standard_normal(len(TIMES)))
    found = paths_of(with_offsets(wifi(times=TIMES, doppler=DOPPLER) * gains, most), times=TIMES)
    assert found.doppler == pytest.approx(DOPPLER - 50, abs=0.5)
    assert (found.first, said(found)) == (1, [("unsynchronised", False)])


def test_synchronised_packets_keep_their_delays():
    fading = wifi(GAINS[:, None] * gaussian(np.random.default_rng(3), 3, 20))
    for found in paths_of(fading), paths_of(wifi(times=TIMES, doppler=DOPPLER), times=TIMES):
        assert 1e9 * found.delay == pytest.approx(1e9 * DELAY, abs=0.5)
        assert said(found) == []


def test_the_user_decides():
    copies = wifi(GAINS[:, None] * np.ones(4))
    assert said(paths_of(copies, synchronised=False)) == [("unsynchronised", False)]
    assert len(paths_of(with_offsets(copies), synchronised=True)) > 3
