"""A band of complex samples."""

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._files.recordings import Recording
from hard_scenes import is_right
from scenery import codes, gaussian, sound, steering, unit_vectors

RATE, CENTRE, LIGHT = 2.4e6, 433.92e6, 299_792_458
SHAPE = aoa.make_array("uca", sensors=5, radius=0.4, facing=(0, 0, 1))
RING = aoa.make_array("uca", sensors=5, radius=0.4, facing=(0, 0, 1), frequency=CENTRE)
WANTED, OTHER = unit_vectors([70], 40), unit_vectors([200], 30)
TIMES = np.arange(4000) / RATE


def tone(hertz, direction=WANTED, envelope=1.0):
    return steering(SHAPE.positions, direction) * envelope * np.exp(2j * np.pi * hertz * TIMES)


def noise(level=0.3):
    return level * gaussian(np.random.default_rng(0), 5, len(TIMES))


def within(band, samples, array=RING, **options):
    return aoa.estimate_wideband(samples, array, sample_rate=RATE, band=band, **options)


@pytest.mark.parametrize(
    ("band", "hertz"),
    [
        ((200e3, 280e3), 241e3),
        ((-80e3, -20e3), -33e3),
        ((-50e3, 50e3), 11e3),
        ((CENTRE - 80e3, CENTRE - 20e3), -33e3),
    ],
)
def test_the_band_chooses_the_signal(band, hertz):
    found = within(band, tone(hertz) + tone(-720e3, OTHER, 10) + noise())
    assert is_right(WANTED, found, 1)
    assert (found.warnings, found.powers) == ((), pytest.approx([1], rel=0.1))


def test_a_weak_tone_is_found_beside_a_strong_one_in_the_same_band():
    found = within((-1e6, 1e6), tone(241e3) + tone(-720e3, OTHER, 10) + noise())
    assert is_right(np.vstack([WANTED, OTHER]), found, 1)


@pytest.mark.parametrize("decibels", [20, 40, 60])
@pytest.mark.parametrize("hertz", [183.3e3, 301.7e3, -500.1e3])
@pytest.mark.parametrize("swing", [0, 2])
def test_a_far_stronger_signal_stays_out(decibels, hertz, swing):
    envelope = 10 ** (decibels / 20) * np.exp(1j * swing * np.sin(2 * np.pi * 1e3 * TIMES))
    found = within((200e3, 280e3), tone(241e3) + tone(hertz, OTHER, envelope) + noise())
    assert is_right(WANTED, found, 1)
    assert not found.doubtful


def test_the_sidebands_of_a_stronger_signal_are_a_doubt():
    symbols = 300 * np.random.default_rng(1).choice([-1, 1], 80).repeat(50)
    found = within((200e3, 280e3), tone(0.5e6, OTHER, symbols) + noise())
    assert (codes(found), found.doubtful) == ({"leakage"}, True)


@pytest.mark.parametrize("band", [(-50e3, 50e3), (1e3, 50e3)])
def test_an_offset_is_no_source(band):
    found = within(band, tone(21e3) + 30 + noise())
    assert is_right(WANTED, found, 1)
    assert (codes(found), found.doubtful) == ({"offset"} if band[0] < 0 else set(), False)


def test_a_carrier_at_the_centre_is_kept():
    assert is_right(WANTED, within((-50e3, 50e3), tone(0) + tone(-720e3, OTHER, 10) + noise()), 1)


@pytest.mark.parametrize("given", ["array", "recording", "wavelengths"])
def test_each_bin_has_its_own_wavelength(given):
    """Sound around 10 kHz, where the centre's wavelength would be off by a fifth."""
    random, metres = np.random.default_rng(0), SHAPE.positions * 343 / 10e3
    offsets = np.fft.fftfreq(4096, 1 / 8000)
    waves = np.exp(2j * np.pi * (metres @ WANTED.T) * (10e3 + offsets) / 343)
    samples = np.fft.ifft(waves * gaussian(random, 4096) + 0.1 * gaussian(random, 5, 4096))
    array = {
        "array": aoa.Array(metres, frequency=10e3, speed=343),
        "recording": aoa.Array(metres, speed=343),
        "wavelengths": SHAPE,
    }[given]
    data = Recording(samples, 8000.0, None if given == "array" else 10e3)
    assert is_right(WANTED, aoa.estimate_wideband(data, array, band=(1000, 3000)), 0.5)


def test_an_array_in_wavelengths_needs_no_carrier():
    assert is_right(WANTED, within((200e3, 280e3), tone(241e3) + noise(), SHAPE), 1)


def test_frames_take_a_band_and_survive_silence():
    samples = tone(-33e3) + tone(500e3, OTHER, 30) + noise()
    samples[:, 1000:2000] = 0
    frames = aoa.estimate_frames(samples, RING, frame=1000, band=(-80e3, -20e3), sample_rate=RATE)
    assert [is_right(WANTED, each.estimate, 2) for each in frames] == [True, False, True, True]


def test_complex_samples_without_an_imaginary_part_are_real():
    array = aoa.Array(SHAPE.positions * 0.1, speed=343)
    samples = sound(np.random.default_rng(0), array, WANTED, snr=20).astype(complex)
    found = aoa.estimate_wideband(samples, array, sample_rate=16000, band=(500, 3000))
    assert is_right(WANTED, found, 1)


@pytest.mark.parametrize(
    ("array", "band", "recorded", "words"),
    [
        (RING, (1e6, 1.3e6), None, "within half the sample rate"),
        (SHAPE, (CENTRE, CENTRE + 1e5), None, "give offsets"),
        (aoa.Array(RING.positions, speed=LIGHT), (0, 1e5), None, "centre frequency"),
        (aoa.Array(RING.positions, frequency=1e6), (9e5, 1e6), None, "or absolute"),
        (aoa.Array(RING.positions, frequency=1e6), (-1.1e6, 0), None, "below a centre"),
        (RING, (CENTRE, CENTRE + 1e5), CENTRE + 2e5, "not clear where"),
    ],
)
def test_refusals(array, band, recorded, words):
    with pytest.raises(aoa.InputError, match=words):
        within(band, Recording(noise(), RATE, recorded), array)
