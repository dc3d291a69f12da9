"""A result whose errors and warnings are worked out late is like any other."""

import copy
import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._estimation import pipeline
from scenery import PLANE, cube, heard, observe, random_directions, spherical_waves, steering


def estimates():
    random, array = np.random.default_rng(0), cube(0.4)
    near = heard(random, spherical_waves(array, 5 * random_directions(random, 2, 40)), 20, 30)[0]
    far = 1e-6 * observe(random, array, random_directions(random, 3, 40), snr=10)[0]
    tones = heard(random, steering(PLANE, random.random((2, 2))), 20, 5)[0]
    return [
        (aoa.estimate, far, array, {"sources": 4}),
        (aoa.estimate, near, array, {"distance": (2, 50)}),
        (aoa.estimate, near, array, {"sources": 2}),
        (aoa.estimate, near, array, {"sources": 2, "method": "bartlett", "elevation": (-80, 80)}),
        (aoa.estimate_frequencies, tones, PLANE, {}),
    ]


@pytest.fixture(params=estimates())
def both(request, monkeypatch):
    """A result that was finished at once, and one whose data were gone before it was read."""
    function, data, array, options = request.param
    late = function(buffer := data.copy(), array, **options)
    buffer[...] = 0
    monkeypatch.setattr(pipeline, "MOST_DEFERRED", 0)
    return function(data, array, **options), late


def assert_same(first, second):
    assert str(first) == str(second)
    for field in dataclasses.fields(first):
        if isinstance(value := getattr(first, field.name), np.ndarray | tuple | float | str | None):
            np.testing.assert_array_equal(getattr(second, field.name), value, field.name)


@pytest.mark.parametrize("route", [lambda found: found, copy.copy, dataclasses.replace])
def test_it_has_the_same_fields(both, route):
    assert_same(both[0], route(both[1]))


def test_it_is_pickled_whole(both):
    assert_same(both[0], pickle.loads(pickle.dumps(both[1])))


def test_it_is_finished_once_and_only_when_it_is_read(monkeypatch):
    calls, diagnose = [], pipeline.diagnose
    monkeypatch.setattr(pipeline, "diagnose", lambda *given: calls.append(1) or diagnose(*given))
    function, data, array, options = estimates()[0]
    found = function(data, array, **options)
    assert (len(found), len(found.azimuth), len(found.powers), calls) == (4, 4, 4, [])
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: found.doubtful, range(4))) == [True] * 4
    assert calls == [1]


def test_it_is_frozen_and_has_no_other_names(both):
    with pytest.raises(dataclasses.FrozenInstanceError):
        both[1].std = 0
    assert not hasattr(both[1], "nothing")
