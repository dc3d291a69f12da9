"""The room's impulse responses, and talkers made from them. They are not part of the repository."""

import numpy as np

import gridless_aoa as aoa
from real_recordings import FOLDER
from scenery import unit_vectors

RATE = 16000
OVER_BAND = {"sample_rate": RATE, "band": (300, 3500)}


def room():
    """Return the (places, sensors, time) impulse responses, the array, and the directions."""
    file = np.load(FOLDER / "room/responses.npz")
    array = aoa.Array(file["positions"], speed=343)
    return file["responses"].astype(float), array, unit_vectors(file["azimuth"], 0)


def with_known_gain(array):
    """Return the room's array, told that channel 6 is three times as loud as the others."""
    return aoa.Array(array.positions, speed=343, gains=[1] * 6 + [3])


def talker(random, impulses, seconds=2.0, snr=30):
    """Return noise with the slope and the syllables of speech, through these impulse responses."""
    from scipy.signal import fftconvolve, lfilter

    time = np.arange(round(seconds * RATE)) / RATE
    voice = lfilter([1], [1, -0.9], random.standard_normal(len(time)))
    samples = fftconvolve((voice * np.sin(4 * np.pi * time) ** 2)[None], impulses)[:, : len(time)]
    level = np.median(samples.std(axis=1))
    return samples + 10 ** (-snr / 20) * level * random.standard_normal(samples.shape)


def direct_sound(impulses):
    """Return the first 6 ms, which end before the first echo."""
    return impulses[..., : round(0.006 * RATE)]
