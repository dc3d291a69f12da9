"""A faulty channel is named, and is not taken for a crowd of sources."""

import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import arc_errors, gaussian, observe, random_directions, sound

BAND = {"sample_rate": 16000, "band": (500, 4000)}


def suspects(found):
    return [text.split(" (")[0] for text in found.warnings if text.startswith("Suspect")]


@pytest.mark.parametrize("model", ["plain", "gains", "coupling"])
def test_a_channel_with_the_wrong_gain_adds_no_sources(model):
    named = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        known = {
            "plain": {},
            "gains": {"gains": 1 + 0.2 * gaussian(random, 8)},
            "coupling": {"coupling": np.eye(8) + 0.05 * gaussian(random, 8, 8)},
        }
        array = aoa.Array(random.random((8, 3)), wavelength=1, **known[model])
        truth = random_directions(random, 1)
        data = observe(random, array, truth, snr=30, snapshots=200)[0]
        data[5] *= 2
        found = aoa.estimate(data, array)
        assert len(found) == 1
        assert arc_errors(truth, found) < 3
        assert found.warnings
        named += suspects(found)
    assert set(named) == {"Suspect channel: 5"}


@pytest.mark.parametrize("seed", range(3))
def test_a_loud_microphone_adds_no_sources(seed):
    random = np.random.default_rng(seed)
    array = aoa.Array(0.12 * random.random((4, 3)), speed=343)
    samples = sound(random, array, random_directions(random, 1), snr=20, length=16000)
    samples[2] *= 1.5
    found = aoa.estimate_wideband(samples, array, **BAND)
    assert (len(found), suspects(found)) == (1, ["Suspect channel: 2"])


@pytest.mark.parametrize(("sensors", "coherent"), [(6, False), (8, False), (8, True)])
def test_sound_channels_are_not_blamed_for_a_second_source(sensors, coherent):
    random = np.random.default_rng(sensors)
    for _ in range(10):
        array = aoa.Array(random.random((sensors, 3)), wavelength=1)
        truth = random_directions(random, 2, 20)
        data = observe(random, array, truth, snr=20, snapshots=100, coherent=coherent)[0]
        found = aoa.estimate(data, array)
        assert (len(found), suspects(found)) == (2, [])
