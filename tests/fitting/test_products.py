"""What is computed axis by axis equals what the whole Kronecker product gives."""

import numpy as np
import pytest

import gridless_aoa as aoa
from channel_scenes import CARRIER, cube, line, tones
from gridless_aoa._arrays.sounder import checked_sounder
from gridless_aoa._fitting.separable import project
from gridless_aoa._fitting.whole import WholeProjection
from gridless_aoa._responses.manifold import folded
from gridless_aoa._responses.product_scan import highest_points
from scenery import frequency_errors, gaussian, grid, phasors, steering


@pytest.fixture(scope="module")
def manifold():
    ring = aoa.make_array("uca", sensors=4, radius=0.3, frequency=CARRIER, element="cardioid")
    times = np.array([0, 1e-3, 2.7e-3])
    return checked_sounder(ring, tones(64)[3:60], line(2), times).manifold()


@pytest.mark.parametrize("ridge", [0, 1e-3])
def test_the_projection(manifold, ridge):
    random = np.random.default_rng(0)
    points, data = manifold.space.random_points(4, random), gaussian(random, manifold.outputs, 2)
    apart, whole = (each(manifold, data, points, ridge) for each in (project, WholeProjection))
    for name in "amplitudes", "residual", "energy", "gram", "_gradient", "_pull_energies":
        assert getattr(apart, name) == pytest.approx(getattr(whole, name), rel=1e-6, abs=1e-9)
    assert apart._curvature == pytest.approx(whole._curvature, rel=1e-6, abs=1e-9)


def test_the_slopes_are_the_atoms_derivatives(manifold):
    points = manifold.space.random_points(1, np.random.default_rng(1))
    steps = 1e-7 * np.eye(manifold.unknowns)
    starts = points.repeat(manifold.unknowns, axis=0)
    ahead, behind = (manifold.atoms(manifold.move(starts, sign * steps)) for sign in (1, -1))
    assert manifold.slopes(points)[1] == pytest.approx((ahead - behind) / 2e-7, abs=1e-4)


def test_the_pruned_scan_misses_no_beam():
    manifold = checked_sounder(cube(2), tones(50), times=np.arange(3)).manifold()
    random = np.random.default_rng(2)
    data = gaussian(random, manifold.outputs, 2)
    some = random.choice(len(manifold.grid()), 50)
    power, atoms = manifold.scan(data), manifold.atoms(manifold.grid()[some])
    direct = np.linalg.norm(atoms.conj().T @ data, axis=1) ** 2 / manifold.outputs
    assert power[some] == pytest.approx(direct, rel=1e-4)
    points, high = highest_points(manifold.factors, folded(manifold, data), 0, 0.7, every=True)
    assert high == pytest.approx(np.sort(power[power >= 0.7 * power.max()])[::-1], rel=1e-4)
    assert points[0] == pytest.approx(manifold.grid()[power.argmax()])


@pytest.mark.parametrize("snapshots", [1, 12])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_full_lattice_in_any_order(shuffled, snapshots):
    random = np.random.default_rng(3)
    indices = np.insert(grid(4, 9, 64) - [2, -7, 0], 1, 5, axis=1)
    indices = random.permutation(indices) if shuffled else indices
    truth, gains = random.random((12, 4)) * [1, 0, 1, 1], phasors(random, 12, snapshots)
    gains *= 0.9 ** np.arange(12)[:, None]
    found = aoa.estimate_frequencies(steering(indices, truth) @ gains, indices)
    assert found.frequencies == pytest.approx(truth, abs=1e-9)
    assert found.amplitudes == pytest.approx(gains)
    assert found.warnings == ()


def test_only_a_full_lattice_may_pass_the_limit_of_sensors():
    random, indices = np.random.default_rng(4), grid(8, 64, 200)
    truth = random.random((3, 3))
    data = steering(indices, truth).sum(axis=1) + gaussian(random, len(indices))
    found = aoa.estimate_frequencies(data, indices)
    assert (len(found), frequency_errors(truth, found).max()) == (3, pytest.approx(0, abs=1e-3))
    with pytest.raises(aoa.InputError, match="that fill a lattice"):
        aoa.estimate_frequencies(data[1:], indices[1:])


@pytest.mark.parametrize("seed", range(6))
def test_close_pairs_without_noise(seed):
    random, indices = np.random.default_rng(seed), grid(48, 48)
    centres = random.random((5, 2))
    truth = np.vstack([centres, centres + random.standard_normal((5, 2)) / 480]) % 1
    found = aoa.estimate_frequencies(steering(indices, truth) @ phasors(random, 10), indices)
    assert (len(found), frequency_errors(truth, found).max()) == (10, pytest.approx(0, abs=1e-6))
