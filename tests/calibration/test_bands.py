"""Calibration over a band, in simulation and in a real room."""

import numpy as np
import pytest

import gridless_aoa as aoa
from faulty_arrays import around, codes, gain_error
from real_recordings import FOLDER
from room_recordings import OVER_BAND, RATE, direct_sound, room, talker
from scenery import arc_errors, sound, unit_vectors

MICROPHONES = aoa.Array(0.05 * around(5), speed=343)
GAINS = np.array([1, 0.7, 1.3, 3, 0.9])
DELAYS = np.array([0, 6, -4, 9, -7]) * 1e-5


def recorded(directions, delays=0 * DELAYS, **options):
    samples = sound(np.random.default_rng(0), MICROPHONES, directions, snr=25, **options)
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(samples.shape[1], 1 / RATE)))
    return GAINS[:, None] * np.fft.irfft(np.fft.rfft(samples) * turns)


def test_recordings_of_any_length_give_flat_gains():
    recordings = [recorded(u, length=n) for u, n in zip(around(3), [600, 2000, 9000], strict=True)]
    done = aoa.calibrate(recordings, MICROPHONES, directions=around(3), **OVER_BAND)
    assert (done.model, done.doubtful) == ("gains", False)
    assert gain_error(done.array.gains, GAINS) < 0.01


def test_a_tone_is_not_drowned_by_the_empty_rest_of_the_band():
    tone = np.sin(2 * np.pi * 1234 * np.arange(4000) / RATE)[None]
    recording = recorded(around(1), signals=tone)
    done = aoa.calibrate([recording], MICROPHONES, directions=around(1), **OVER_BAND)
    assert gain_error(done.array.gains, GAINS) < 0.01
    assert not done.doubtful


def test_channels_that_differ_in_delay_get_filters():
    recordings = [recorded(each, DELAYS) for each in around(3)]
    done = aoa.calibrate(recordings, MICROPHONES, directions=around(3), **OVER_BAND)
    assert done.model == "filters"
    truth = unit_vectors(200, 40)
    found = aoa.estimate_wideband(recorded(truth, DELAYS), done.array, sources=1, **OVER_BAND)
    assert arc_errors(truth, found) < 0.5
    lone = aoa.calibrate(recordings[:1], MICROPHONES, directions=around(1), **OVER_BAND)
    assert "filters" in lone.warnings[codes(lone).index("poor-fit")]


def test_unknown_sources_give_the_gains():
    recordings = [recorded(each) for each in around(3, 20)]
    done = aoa.calibrate(recordings, MICROPHONES, elevation=0, **OVER_BAND)
    assert gain_error(done.array.gains, GAINS) < 0.01
    assert not done.doubtful


@pytest.mark.skipif(not (FOLDER / "room").is_dir(), reason="the real recordings are absent")
def test_the_rooms_loud_channel_is_found_and_then_its_talkers():
    impulses, array, directions = room()
    known = directions[:, 0].round(3) != 0.5  # leaves out 60° and 300°
    known &= np.abs(directions[:, 1]).round(3) != 1  # and 90° and 270°
    references = direct_sound(impulses[known])
    done = aoa.calibrate(references, array, directions=directions[known], **OVER_BAND)
    np.testing.assert_allclose(np.abs(done.array.gains), [1, 1, 1, 1, 1, 1, 3], rtol=0.15)
    random, errors = np.random.default_rng(0), []
    for each, truth in zip(impulses[~known], directions[~known], strict=True):
        found = aoa.estimate_wideband(
            talker(random, each, 1), done.array, sources=1, elevation=0, **OVER_BAND
        )
        errors.append(arc_errors(truth, found))
    assert np.median(errors) < 2.5
