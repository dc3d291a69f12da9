"""The time budget, on a clock that the tests advance."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa import _clock, plugin
from gridless_aoa_sparse._search import Search
from scenery import CUBE, arc_errors, codes, cube, gaussian, observe, sound, unit_vectors

ARRAY, TRUTH = cube(0.4), unit_vectors([20, 140, 260], [10, -30, 40])
DATA = observe(np.random.default_rng(0), ARRAY, TRUTH, snr=10, snapshots=200)[0]
NOISE = gaussian(np.random.default_rng(1), len(CUBE))


@pytest.fixture(autouse=True)
def ticks(monkeypatch):
    """Each look at the clock takes a second."""
    ticks = itertools.count()
    monkeypatch.setattr(_clock, "time", SimpleNamespace(perf_counter=ticks.__next__))
    return ticks


@pytest.mark.parametrize("method", [None, "covariance", "atomic", "sdp"])
def test_counting_ends_with_the_sources_so_far(method):
    found = aoa.estimate(DATA, ARRAY, method=method, time_budget=0.5)
    assert found.doubtful
    assert found.warnings[0].code == "time-budget"
    assert len(found) >= 1
    assert arc_errors(TRUTH, found).min() < 2


@pytest.mark.parametrize("method", [None, "covariance", "atomic", "sdp"])
def test_a_budget_that_suffices_changes_nothing(method):
    found = aoa.estimate(DATA, ARRAY, method=method, time_budget=1e6)
    assert found.directions == pytest.approx(aoa.estimate(DATA, ARRAY, method=method).directions)
    assert (len(found), found.warnings) == (3, ())


def test_a_hopeless_search_ends_with_as_many_sources_as_were_asked_for(ticks):
    found = aoa.estimate_frequencies(NOISE, CUBE, sources=20, time_budget=30)
    assert (len(found), found.uniqueness) == (20, "unknown")
    assert "time-budget" in codes(found)
    assert next(ticks) < 100


def test_a_hopeless_search_ends_by_itself(monkeypatch):
    calls, exchange = [], Search._exchange
    monkeypatch.setattr(Search, "_exchange", lambda *given: calls.append(1) or exchange(*given))
    truth = unit_vectors(137.5 * np.arange(22), np.linspace(-60, 60, 22))
    data = observe(np.random.default_rng(0), cube(), truth, snr=40)[0]
    assert aoa.estimate(data, cube(), sources=22).doubtful
    assert 20 < len(calls) < 250


def test_a_band_and_a_channel_have_a_budget():
    array = aoa.make_array("cube", side=2, spacing=0.05, unit="m", speed=343)
    samples = sound(np.random.default_rng(0), array, TRUTH[:2], snr=20)
    found = aoa.estimate_wideband(samples, array, sample_rate=16e3, band=(1e3, 3e3), time_budget=1)
    assert "time-budget" in codes(found)

    array, tones = aoa.make_array("cube", side=2, frequency=3.5e9), 3.5e9 + 1e6 * np.arange(32)
    scene = aoa.simulate(array, azimuth=[40, 99], delay=[1e-7, 3e-7], frequencies=tones, snr=20)
    assert "time-budget" in codes(aoa.estimate_channel(scene.data, array, tones, time_budget=0.5))


def test_each_frame_has_its_own_budget():
    class Slow(plugin.Method):
        def fit(self, problem):
            asked.append(next(n for n in itertools.count() if plugin.out_of_time("waiting")))
            return plugin.Fit(TRUTH)

    asked = []
    aoa.estimate(DATA[:, :100], ARRAY)  # so that no kernel is still to be loaded
    frames = list(aoa.estimate_frames(DATA, ARRAY, frame=100, method=Slow(), time_budget=5))
    assert asked == [5, 5]
    assert ["time-budget" in codes(frame.estimate) for frame in frames] == [True, True]
    assert not plugin.out_of_time()


def test_compiling_is_not_charged():
    with _clock.timed(5):
        with _clock.paused():
            for _ in range(10):
                _clock.time.perf_counter()
        assert not plugin.out_of_time()


@pytest.mark.parametrize("budget", [0, -1, np.nan, "1", True])
def test_a_budget_is_a_positive_number(budget):
    with pytest.raises(aoa.InputError, match=r"time_budget is .* above 0"):
        aoa.estimate(DATA, ARRAY, time_budget=budget)


@pytest.mark.parametrize("method", ["l0", "covariance"])
def test_many_sources_that_were_asked_for_take_few_scans_once_time_is_up(method, monkeypatch):
    scans, scan = [], plugin.Manifold.scan
    monkeypatch.setattr(plugin.Manifold, "scan", lambda *given: scans.append(1) or scan(*given))
    array = aoa.make_array("ura", rows=12, columns=12)
    data = aoa.simulate(array, sources=40, snr=20, snapshots=50).data
    found = aoa.estimate(data, array, sources=40, method=method, time_budget=0.5)
    assert (len(found), found.doubtful) == (40, True)
    assert len(scans) < 30
