"""A ray tracer's channels, and a real room's."""

import numpy as np
import pytest

import gridless_aoa as aoa
from channel_scenes import CARRIER, channel, city_links, cube, matches, noisy, tones
from real_recordings import FOLDER
from room_recordings import RATE, room
from scenery import arcs

pytestmark = pytest.mark.usefixtures("shared_data")


def test_the_signs_are_the_ray_tracers():
    file = np.load(FOLDER / "city/link0.npz")
    receiver = aoa.Array(file["receivers"], frequency=CARRIER, facing=(1, 0, 0))
    transmitter = aoa.Array(file["transmitters"], frequency=CARRIER, facing=(-1, 0, 0))
    found = aoa.estimate_channel(file["response"], receiver, file["frequencies"], transmitter)
    gains, arrivals, departures, delay, _ = next(city_links())
    assert (len(found), found.first, found.doubtful) == (len(gains), 0, False)
    assert found.directions[0] == pytest.approx(arrivals[0], abs=1e-5)
    assert found.departure_directions[0] == pytest.approx(departures[0], abs=1e-5)
    assert 1e9 * found.delay[0] == pytest.approx(1e9 * delay[0], abs=1e-3)
    assert found.amplitudes[0] / gains[0] == pytest.approx(1, abs=1e-4)


def test_the_citys_paths_are_found():
    random, hits, true, errors = np.random.default_rng(0), [], [], []
    for gains, arrivals, _, delay, _ in city_links():
        clean = channel(gains, cube(), arrivals, tones(256), delay)
        found = aoa.estimate_channel(noisy(random, clean, 20), cube(), tones(256))
        strong = np.abs(gains) > 10 ** (-25 / 20) * np.abs(gains).max()
        hits += [*matches(arrivals, delay, found)[0][strong]]
        true += [*matches(arrivals, delay, found, 5, 5e-9)[1]]
        errors.append(np.linalg.norm(found.response() - clean) / np.linalg.norm(clean))
    assert np.mean(hits) >= 0.8
    assert np.mean(true) >= 0.97
    assert 20 * np.log10(np.median(errors)) < -41


def test_the_first_path_in_a_room_is_the_direct_sound():
    (impulses, plain, truth), hertz = room(), np.fft.rfftfreq(1600, 1 / RATE)
    array = aoa.Array(plain.positions, frequency=2000, speed=343, gains=[1] * 6 + [3])
    band, errors = (hertz >= 1500) & (hertz <= 2500), []
    for impulse, direction in zip(impulses[::3], truth[::3], strict=True):
        found = aoa.estimate_channel(np.fft.rfft(impulse[:, :1600])[:, band], array, hertz[band])
        errors.append(arcs(found.directions[[found.first]], direction[None]).item())
        assert found.delay[found.first] == pytest.approx(33 / RATE, abs=3e-4)
    assert np.median(errors) < 3
