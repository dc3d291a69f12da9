import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridless_aoa as aoa
from gridless_aoa_standard._shifts import _phases, common_eigenvectors
from scenery import frequency_errors, gaussian, grid, phasors, spread_frequencies, steering


def toeplitz_of(shape, frequencies, powers=1.0):
    atoms = steering(grid(*shape), frequencies)
    return (atoms * powers) @ atoms.conj().T


@pytest.mark.parametrize("decomposer", ["vandermonde", "joint"])
@settings(max_examples=60)
@given(
    shape=st.lists(st.integers(1, 6), min_size=1, max_size=4).filter(
        lambda sides: max(sides) > 1 and np.prod(sides) < 200
    ),
    seed=st.integers(0, 999),
    rank_given=st.booleans(),
)
def test_every_rank_below_the_largest_side(decomposer, shape, seed, rank_given):
    random = np.random.default_rng(seed)
    for rank in range(1, max(shape)):
        truth = spread_frequencies(random, rank, len(shape)) * (np.array(shape) > 1)
        powers = random.uniform(0.5, 2, rank)
        matrix = toeplitz_of(shape, truth, powers)
        parts = aoa.decompose(matrix, shape, rank if rank_given else None, decomposer)
        assert frequency_errors(truth, parts).max() < 1e-8
        assert parts.powers == pytest.approx(sorted(powers, reverse=True))
        assert parts.unique


@pytest.mark.parametrize("seed", range(10))
def test_noisy_shifts_are_paired_by_the_mixture_with_the_widest_gap(seed):
    random = np.random.default_rng(seed)
    operators = phasors(random, 2, 6, 1) * np.eye(6) + 1e-6 * gaussian(random, 2, 6, 6)
    mixtures = np.tensordot(_phases(2), operators, 1)
    gaps = [np.sort(np.abs(each[:, None] - each), None)[6] for each in np.linalg.eigvals(mixtures)]
    vectors = common_eigenvectors(operators, np.ones(2))
    diagonal = np.linalg.solve(vectors, mixtures[np.argmax(gaps)] @ vectors)
    assert np.abs(diagonal - np.diag(diagonal.diagonal())).max() < 1e-12


def test_sources_that_share_coordinates():
    truth = np.array([[0.1, 0.2, 0.7], [0.1, 0.6, 0.7], [0.5, 0.6, 0.7], [0.5, 0.6, 0.3]])
    parts = aoa.decompose(toeplitz_of((3, 4, 5), truth), (3, 4, 5))
    assert frequency_errors(truth, parts).max() < 1e-8


@given(seed=st.integers(0, 999))
def test_eight_sources_on_four_by_four_by_four(seed):
    truth = spread_frequencies(np.random.default_rng(seed), 8, 3)
    parts = aoa.decompose(toeplitz_of((4, 4, 4), truth), (4, 4, 4))
    assert frequency_errors(truth, parts).max() < 1e-8


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.diag(np.arange(6.0)), "not Hermitian multilevel Toeplitz"),
        (toeplitz_of((3, 2), [0.1, 0.35]), "order of the axes"),
        (-toeplitz_of((2, 3), [0.1, 0.3]), "not positive semidefinite"),
        (np.eye(6), "no unique decomposition"),
        (np.kron(np.ones((2, 2)), np.eye(3)), "no unique decomposition"),
    ],
)
def test_a_matrix_without_a_decomposition_is_reported(matrix, message):
    with pytest.raises(aoa.InputError, match=message):
        aoa.decompose(matrix, (2, 3))
    lenient = aoa.decompose(matrix, (2, 3), strict=False)
    assert not lenient.unique
    assert message in lenient.warnings[0]


def test_a_wrong_rank_is_reported():
    matrix = toeplitz_of((6,), [[0.1], [0.5]], np.array([1, 0.01]))
    assert "only approximate" in aoa.decompose(matrix, (6,), 1).warnings[0]
    with pytest.raises(aoa.InputError, match="rank 2, not 3"):
        aoa.decompose(matrix, (6,), 3)
