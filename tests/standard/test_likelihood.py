"""The structured algebra of the method `covariance`, against the dense formulas."""

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa_standard._methods.likelihood import LOADING, LOW_LEVERAGE, Likelihood
from gridless_aoa_standard._methods.next_source import Scanner
from scenery import gaussian

SHAPES = {
    "no source": (3, 0, 9),
    "more sources than sensors": (2, 6, 4),
    "high leverages": (3, 3, 9),
    "mixed leverages": (5, 3, 25),
    "low leverages": (9, 2, 81),
    "narrow factor": (9, 2, 10),
}
"""The side of a square array, the sources, and the columns of the factor."""


def square(side):
    return aoa.make_array("ura", rows=side, columns=side, facing=(0, 0, 1))


def drawn(array, count, columns, level=1.0):
    """Return a model, its Σ, and an R that is drawn from Σ."""
    random, manifold = np.random.default_rng(0), manifold_of(array)
    grid = manifold.grid()
    points = grid[random.choice(len(grid), count, replace=False)]
    powers, noise = random.uniform(1, 2, count), level * random.uniform(0.3, 3, manifold.outputs)
    atoms = manifold.atoms(points)
    factor = (atoms * powers**0.5) @ gaussian(random, count, columns)
    factor += noise[:, None] ** 0.5 * gaussian(random, len(noise), columns)
    factor /= columns**0.5
    model = Likelihood(manifold, factor).model(points, powers, noise)
    matrix = (atoms * powers) @ atoms.conj().T + np.diag(noise)
    return model, matrix, factor @ factor.conj().T + LOADING * np.eye(len(noise))


@pytest.fixture(params=SHAPES)
def shape(request):
    side, count, columns = SHAPES[request.param]
    return square(side), count, columns


def dense_derivatives(model, matrix, covariance):
    """Return ``tr(Σ⁻¹ Σᵢ Σ⁻¹ (R − Σ))`` and ``tr(Σ⁻¹ Σᵢ Σ⁻¹ Σⱼ)``."""
    manifold = model.likelihood.manifold
    atoms, slopes = manifold.slopes(model.points)
    owners = (atoms * model.powers).repeat(manifold.unknowns, axis=1)
    halves = [np.outer(slope, atom.conj()) for slope, atom in zip(slopes.T, owners.T, strict=True)]
    changes = [half + half.conj().T for half in halves]
    changes += [np.outer(atom, atom.conj()) for atom in [*atoms.T, *np.eye(len(atoms))]]
    inverse = np.linalg.inv(matrix)
    relative = inverse @ np.array(changes)
    gradient = np.einsum("iab,ba->i", relative, inverse @ (covariance - matrix))
    return gradient.real, np.einsum("iab,jba->ij", relative, relative, optimize=True).real


@pytest.mark.parametrize("level", [1, LOADING])
def test_the_cost_and_the_misfit(shape, level):
    model, matrix, covariance = drawn(*shape, level)
    relative = np.linalg.solve(matrix, covariance)
    excess, error = relative - np.eye(len(matrix)), 1e-12 / level
    cost = np.linalg.slogdet(matrix)[1] + relative.trace().real
    assert model.cost == pytest.approx(cost, rel=error)
    assert model.misfit == pytest.approx((excess @ excess).trace().real, rel=error)
    fourth = np.linalg.matrix_power(excess, 4).trace().real
    assert np.linalg.norm(model.excess() @ model.excess()) ** 2 == pytest.approx(fourth, rel=error)


@pytest.mark.parametrize("level", [1, 100 * LOADING])
def test_the_gradient(shape, level):
    model, matrix, covariance = drawn(*shape, level)
    gradient, information = dense_derivatives(model, matrix, covariance)
    errors = (model.derivatives[0] - gradient) / (information.diagonal() ** 0.5 + 1e-6)
    assert errors == pytest.approx(0, abs=1e-9 / level)


def test_a_step_solves_the_information_with_low_leverages_lumped(shape):
    model, matrix, covariance = drawn(*shape)
    gradient, information = dense_derivatives(model, matrix, covariance)
    leverages = 1 - model.noise * np.linalg.inv(matrix).diagonal().real
    low = np.flatnonzero(leverages < LOW_LEVERAGE)
    lumped = len(gradient) - len(matrix) + low
    information[np.ix_(lumped, lumped)] = np.diag((1 - leverages[low]) / model.noise[low] ** 2)
    free = np.arange(len(gradient)) % 5 > 0
    damped = information + 0.01 * np.diag(information.diagonal())
    expected = np.zeros(len(gradient))
    expected[free] = np.linalg.solve(damped[np.ix_(free, free)], gradient[free])
    assert model.derivatives[1].step(gradient, free, 0.01) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("side", [3, 5, 9])
def test_the_errors_of_the_points_are_those_of_the_whole_information(side):
    model, matrix, covariance = drawn(square(side), 3, side**2)
    expected = np.linalg.inv(dense_derivatives(model, matrix, covariance)[1]).diagonal()
    assert model.derivatives[1].inverse().diagonal()[:6] == pytest.approx(expected[:6], rel=1e-3)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("side", [3, 9])
def test_the_next_source_is_at_the_highest_whitened_beam(side, coupled):
    array, outputs = square(side), side**2
    if coupled:
        coupling = np.eye(outputs) + 0.3 * np.eye(outputs, k=1)
        array = aoa.Array(array.positions, wavelength=1, facing=(0, 0, 1), coupling=coupling)
    model, matrix, covariance = drawn(array, 2, outputs)
    manifold = model.likelihood.manifold
    atoms = manifold.atoms(manifold.grid())
    solved = np.linalg.solve(matrix, atoms)
    expected = np.vecdot(atoms.T, solved.T).real
    ratios = np.vecdot(solved.T, (covariance @ solved).T).real / expected
    scanner = Scanner(manifold)
    norms = np.linalg.norm(atoms, axis=0) ** 2
    assert scanner.expected(model) == pytest.approx(expected / norms, rel=1e-4)
    ratio, _ = model.beam(manifold.atoms(scanner.peak(model, level=1)))
    assert ratio == pytest.approx(ratios.max(), rel=1e-4)
