"""Sources that seldom overlap, with no room: more of them than sensors, and complex samples."""

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._mixture.cells import fluctuates
from gridless_aoa._mixture.model import log_densities
from scenery import arc_errors, codes, gaussian, sound, steering, unit_vectors
from talkers import CUBE, OVER_BAND, voices

RING = aoa.make_array("uca", sensors=4, radius=0.3, frequency=433.92e6, facing=(0, 0, 1))
RADIO = {"sample_rate": 1e6, "band": (-4e5, 4e5)}


@pytest.mark.parametrize("sources", [None, 3])
@pytest.mark.parametrize("snr", [None, 25])
def test_two_microphones_find_three_talkers(sources, snr):
    pair, random = aoa.Array([[0, 0, 0], [0.08, 0, 0]], speed=343), np.random.default_rng(0)
    truth = unit_vectors([40, 90, 135], 0)
    samples = sound(random, pair, truth, signals=voices(random, 3, 3), snr=snr)
    found = aoa.estimate_wideband(samples, pair, sources=sources, **OVER_BAND)
    assert sorted(found.azimuth) == pytest.approx([40, 90, 135], abs=2)


@pytest.mark.parametrize("sources", [None, 5])
@pytest.mark.parametrize("kind", ["bursts", "channels"])
def test_four_antennas_find_five_radios_and_their_powers(kind, sources):
    random, length = np.random.default_rng(0), 2**15
    truth = unit_vectors([10, 85, 150, 220, 300], [15, 30, 20, 40, 25])
    signals = gaussian(random, 5, length)
    if kind == "bursts":
        signals *= np.arange(length) // 800 % 6 == np.arange(5)[:, None]
        signals = np.fft.fft(signals) * (np.abs(np.fft.fftfreq(length)) < 0.4)
    else:
        signals *= np.abs(np.fft.fftfreq(length) - np.linspace(-0.27, 0.33, 5)[:, None]) < 0.03
    signals = np.fft.ifft(signals)
    signals /= signals.std(axis=1, keepdims=True)
    samples = steering(RING.positions / RING.wavelength, truth) @ signals
    samples += 0.1 * gaussian(random, 4, length)
    found = aoa.estimate_wideband(samples, RING, sources=sources, **RADIO)
    assert (len(found), found.doubtful) == (5, False)
    assert arc_errors(truth, found).max() < 1.5
    assert found.powers == pytest.approx([1] * 5, rel=0.2)


def test_too_many_sources_that_always_overlap_are_doubtful():
    random, truth = np.random.default_rng(0), unit_vectors(72 * np.arange(5) + 10, 25)
    samples = steering(RING.positions / RING.wavelength, truth) @ gaussian(random, 5, 2**13)
    assert aoa.estimate_wideband(samples, RING, sources=5, **RADIO).doubtful


def test_close_talkers_without_echoes_are_still_resolved():
    array, random = aoa.Array(CUBE, speed=343), np.random.default_rng(0)
    truth = unit_vectors([40, 48], [10, 12])
    samples = sound(random, array, truth, signals=voices(random, 2, 2), snr=30)
    found = aoa.estimate_wideband(samples, array, **OVER_BAND)
    assert (len(found), found.method) == (2, "l0")
    assert arc_errors(truth, found).max() < 0.3


def test_directive_elements_at_one_point_find_five_talkers():
    normals = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
    array = aoa.Array(np.zeros((4, 3)), speed=343, element="cardioid", normals=normals)
    random, truth = np.random.default_rng(0), unit_vectors(72 * np.arange(5), [0, 35, -30, 20, -10])
    samples = (1 + normals @ truth.T) / 2 @ voices(random, 5, 4)
    found = aoa.estimate_wideband(samples, array, sources=5, **OVER_BAND)
    assert arc_errors(truth, found).max() < 5


def test_a_burst_that_aliases_is_called_ambiguous():
    line = aoa.Array(np.arange(4)[:, None] * [1.0, 0, 0], wavelength=1, speed=3e8)
    random = np.random.default_rng(0)
    signal = gaussian(random, 1, 2**13) * (np.arange(2**13) // 500 % 2)
    samples = steering(line.positions, unit_vectors(60, 0)) @ signal
    samples += 0.1 * gaussian(random, *samples.shape)
    found = aoa.estimate_wideband(
        samples, line, sample_rate=1e4, band=(-4e3, 4e3), method="mixture"
    )
    lobes = [other.azimuth for other in found.ambiguities if other.kind == "grating lobe"]
    assert "ambiguous" in codes(found)
    assert sorted([*found.azimuth, *lobes]) == pytest.approx([60, 120], abs=0.5)


@pytest.mark.parametrize("sensors", [2, 8])
def test_noise_that_comes_and_goes_seldom_yields_a_source(sensors):
    array, random = aoa.Array(CUBE[:sensors], speed=343), np.random.default_rng(0)
    gusts = np.sin(np.arange(8000) / 600) ** 2
    noises = (gusts * random.standard_normal((sensors, 8000)) for _ in range(20))
    found = [aoa.estimate_wideband(x, array, method="mixture", **OVER_BAND) for x in noises]
    assert sum(map(len, found)) <= 1


def test_the_method_names_what_it_needs():
    with pytest.raises(aoa.InputError, match="needs a band"):
        aoa.estimate(gaussian(np.random.default_rng(0), 4, 50), RING, method="mixture")


def test_silence_gives_no_sources():
    found = aoa.estimate_wideband(np.zeros((4, 999), complex), RING, method="mixture", **RADIO)
    assert len(found) == 0


@pytest.mark.parametrize(("outputs", "snr"), [(2, 30.0), (8, 1.0)])
def test_the_density_has_a_mean_of_one_over_all_directions(outputs, snr):
    correlations = np.random.default_rng(0).beta(1, outputs - 1, 400_000)
    assert np.exp(log_densities(correlations, snr, outputs)).mean() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("rank", [1, 3, 8])
def test_only_a_level_that_changes_fluctuates(rank):
    random = np.random.default_rng(rank)
    cells = [gaussian(random, 40, 8, rank) @ gaussian(random, 40, rank, 30) for _ in range(20)]
    assert not any(map(fluctuates, cells))
    assert all(fluctuates(each * np.geomspace(1, 3, 30)) for each in cells)


@pytest.mark.parametrize("level", ["late", "swelling"])
def test_weaker_noises_that_come_and_go_together_are_not_taken_for_echoes(level):
    array, random, time = aoa.Array(CUBE, speed=343), np.random.default_rng(0), np.arange(2**15)
    truth = unit_vectors([35, 150, 260], [10, 20, 0])
    envelope = time > 1600 if level == "late" else 10 ** (0.15 * np.sin(time / 2500))
    signals = envelope * random.standard_normal((3, len(time))) * [[1], [0.56], [0.32]]
    samples = sound(random, array, truth, signals=signals, snr=30)
    found = aoa.estimate_wideband(samples, array, **OVER_BAND)
    assert len(found) == 3
    assert arc_errors(truth, found).max() < 0.2


@pytest.mark.parametrize("sources", [None, 18])
def test_a_crowd_of_bursts_that_overlap_is_left_to_least_squares(sources):
    line, random = aoa.make_array("ula", sensors=32, frequency=1e10), np.random.default_rng(0)
    truth = unit_vectors(np.linspace(32, 148, 18), 0)
    signals = gaussian(random, 18, 2**13) * (random.random((18, 16)) < 0.5).repeat(2**9, axis=1)
    samples = steering(line.positions / line.wavelength, truth) @ signals
    samples += 0.1 * gaussian(random, *samples.shape)
    found = aoa.estimate_wideband(samples, line, sources=sources, **RADIO)
    assert len(found) == 18
    assert arc_errors(truth, found).max() < 0.2


@pytest.mark.parametrize("sources", [None, 7])
def test_a_step_in_gain_does_not_cost_a_sparse_array_its_extra_sources(sources):
    nested = aoa.Array(np.outer([0, 1, 2, 3, 7, 11], [0.015, 0, 0]), frequency=1e10)
    random, truth = np.random.default_rng(0), unit_vectors(np.linspace(40, 140, 7), 0)
    samples = steering(nested.positions / nested.wavelength, truth) @ gaussian(random, 7, 2**13)
    samples = (samples + 0.3 * gaussian(random, *samples.shape)) * np.repeat([1, 3], 2**12)
    found = aoa.estimate_wideband(samples, nested, sources=sources, **RADIO)
    assert (len(found), found.method) == (7, "covariance")
    assert arc_errors(truth, found).max() < 1


def test_a_count_that_reaches_the_limit_is_doubtful():
    class AtMostTwo(aoa.plugin.Method):
        takes_bins = True

        def fit(self, problem):
            return aoa.plugin.fit_mixture(problem, 2)

    array, random = aoa.Array(CUBE, speed=343), np.random.default_rng(0)
    samples = sound(random, array, unit_vectors([0, 120, 240], 0), signals=voices(random, 3, 2))
    found = aoa.estimate_wideband(samples, array, method=AtMostTwo(), **OVER_BAND)
    assert len(found) == 2
    assert "count-limit" in codes(found)
