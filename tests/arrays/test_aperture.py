"""Positions in a wrong unit are refused or doubted, and sparse arrays still work."""

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._arrays.manifolds import check_search, manifold_of
from gridless_aoa._arrays.where import Where
from scenery import steering, unit_vectors

RING = 0.05 * unit_vectors(45 * np.arange(8), 0)
LINE = np.outer(np.arange(8), [0.04, 0, 0])
BOX = np.random.default_rng(0).uniform(0, 0.1, (8, 3))
NOISE = np.random.default_rng(1).standard_normal((8, 16000))
SOUND = {"sample_rate": 16000, "band": (500, 4000)}


@pytest.mark.parametrize(
    ("positions", "unit"),
    [(1000 * LINE, "mm"), (100 * RING, "cm"), (1000 * RING, "mm"), (100 * BOX, "cm")],
)
def test_a_band_in_a_wrong_unit_is_refused_with_the_right_one(positions, unit):
    array = aoa.Array(positions, speed=343)
    for search in (
        lambda: aoa.estimate_wideband(NOISE, array, **SOUND),
        lambda: list(aoa.estimate_frames(NOISE, array, frame=8000, **SOUND)),
        lambda: check_search(array, Where(), SOUND["band"], seconds=1),
    ):
        with pytest.raises(aoa.InputError, match=f"wavelengths across.*--unit {unit}.*--azimuth"):
            search()


@pytest.mark.parametrize("options", [{}, {"method": "covariance"}, {"distance": (1, 10)}])
def test_so_is_one_frequency(options):
    array = aoa.Array(1000 * BOX, wavelength=0.1)
    with pytest.raises(aoa.InputError, match="--unit mm"):
        aoa.estimate(NOISE.view(complex), array, **options)


@pytest.mark.parametrize(("scale", "unit"), [(1e-3, "km"), (1e3, "mm")])
def test_a_quick_search_only_warns(scale, unit):
    found = aoa.estimate(np.ones(8), aoa.Array(scale * LINE, wavelength=0.1))
    (doubt,) = [warning for warning in found.warnings if warning.code == "unit"]
    assert f"it is 2.8 wavelengths across: give --unit {unit}" in doubt


def test_a_sparse_array_is_searched_within_limits():
    positions = np.random.default_rng(2).uniform(0, 2000, (20, 3))
    array, data = aoa.Array(positions, wavelength=1), steering(positions, unit_vectors(40, 20))
    with pytest.raises(aoa.InputError, match="--elevation"):
        aoa.estimate(data, array)
    found = aoa.estimate(data, array, azimuth=(39, 41), elevation=(19, 21))
    assert (*found.azimuth, *found.elevation) == pytest.approx((40, 20))


def test_the_limits_that_a_refusal_advises_do_help(monkeypatch):
    monkeypatch.setattr("gridless_aoa._responses.manifold.MAX_DOUBTFUL_WORK", 1e5)
    array, data = aoa.Array(600 * BOX, wavelength=1), steering(600 * BOX, unit_vectors(40, 20))
    with pytest.raises(aoa.InputError, match="--elevation"):
        aoa.estimate(data, array)
    assert aoa.estimate(data, array, elevation=20).azimuth == pytest.approx([40])


def test_microphones_spread_over_a_room_are_not_refused():
    check_search(aoa.Array(20 * BOX, speed=343), Where(), SOUND["band"], seconds=1)


def test_a_recording_too_short_for_many_bins_is_not_refused_early():
    array = aoa.Array(100 * RING, speed=343)
    check_search(array, Where(), SOUND["band"], seconds=0.002)
    with pytest.raises(aoa.InputError, match="bins"):
        check_search(array, Where(), SOUND["band"], seconds=1)


@pytest.mark.parametrize("positions", [LINE, RING, BOX])
@pytest.mark.parametrize(
    "where", [Where(), Where(azimuth=(0, 90)), Where(elevation=(30, 30)), Where(distance=(1, 9))]
)
def test_the_size_of_a_scan_is_foretold(positions, where):
    manifold = manifold_of(aoa.Array(positions, wavelength=0.01), where)
    assert 0.9 < manifold.space.cover_size / len(manifold.grid()) < 2.1
