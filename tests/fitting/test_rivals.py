"""Small, sparse arrays, where quite different sets of atoms span nearly the same space."""

import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import arc_errors, arcs, gaussian, observe, unit_vectors

RING = aoa.Array(1.5 * unit_vectors(45 * np.arange(8), 0), wavelength=1, facing=(0, 0, 1))


def candidates(found):
    """Return the directions found, and those that the result says fit about as well."""
    others = [unit_vectors(each.azimuth, each.elevation) for each in found.ambiguities]
    return np.vstack([found.directions, *others])


@pytest.mark.parametrize(
    ("count", "signal", "given"),
    [
        (2, {}, False),
        (2, {"snr": 30}, True),
        (2, {"snr": 20, "snapshots": 100, "coherent": True}, False),
        (3, {"snapshots": 100}, False),
        (4, {"snr": 20, "snapshots": 100}, True),
    ],
)
def test_a_sparse_ring_gives_the_true_set(count, signal, given):
    random = np.random.default_rng(1)
    for _ in range(20):
        azimuth = random.uniform(0, 360) + 360 * np.arange(count) / count
        truth = unit_vectors(
            azimuth + random.uniform(-30, 30, count), random.uniform(15, 60, count)
        )
        data = observe(random, RING, truth, **signal)[0]
        found = aoa.estimate(data, RING, sources=count if given else None)
        assert len(found) == count
        assert arcs(truth, candidates(found)).min(axis=1).max() < 3


def test_a_set_that_fits_as_well_is_reported():
    """The atom of (237°, 69.6°) is nearly a combination of the first and the third."""
    truth, random = unit_vectors([300.1, 65, 188.2], [55.6, 17.1, 48.1]), np.random.default_rng(0)
    wrong = 0
    for _ in range(20):
        found = aoa.estimate(observe(random, RING, truth, snr=5, snapshots=50)[0], RING, sources=3)
        assert arcs(truth, candidates(found)).min(axis=1).max() < 5
        if arc_errors(truth, found).max() > 5:
            wrong += 1
            assert any("ambiguous" in warning for warning in found.warnings)
    assert wrong


def test_the_search_for_pairs_finds_none_in_noise():
    random = np.random.default_rng(0)
    assert sum(len(aoa.estimate(gaussian(random, 8), RING)) > 0 for _ in range(200)) <= 3
