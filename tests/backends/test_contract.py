"""What every backend owes, against closed forms and the textbook program."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridless_aoa as aoa
from backends.certificate import certified_bounds, lower_bound, toeplitz_part, upper_bound
from backends.programs import varied_programs
from benchmarks.textbook import solve_textbook
from gridless_aoa.plugin import Program
from gridless_aoa_admm import AdmmBackend
from scenery import PLANE, gaussian, grid, steering

PROGRAMS = varied_programs()
SHAPE = (3, 4)
ATOM = steering(grid(*SHAPE), [0.21, 0.67])
EVERY_SENSOR = np.eye(12, dtype=complex)


@functools.cache
def textbook_optimum(name):
    return solve_textbook(PROGRAMS[name], eps=1e-7)[0]


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_solution_is_feasible_and_as_good_as_the_textbooks(backend, name):
    program = PROGRAMS[name]
    found = backend.solve(program)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(textbook_optimum(name), rel=1e-5)
    assert found.objective == program.objective(found.toeplitz, found.signal, found.gram)
    assert_allclose(found.toeplitz, toeplitz_part(found.toeplitz, program.shape), atol=1e-10)
    block = np.block([[found.toeplitz, found.signal], [found.signal.conj().T, found.gram]])
    values = np.linalg.eigvalsh(block)
    assert values[0] > -10 * backend.tolerance * values[-1]
    if program.regularisation == 0:
        assert_allclose(program.sensing @ found.signal, program.data, atol=1e-7)


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_certified_bounds_hold_the_textbooks_optimum(name):
    program, optimum = PROGRAMS[name], textbook_optimum(name)
    lower, upper = certified_bounds(program)
    assert lower <= upper <= lower * (1 + 1e-8)
    assert lower == pytest.approx(optimum, rel=2e-6)
    random = np.random.default_rng(0)
    guess = gaussian(random, program.size, program.size)
    guess += guess.conj().T
    assert lower_bound(program, 100 * program.data, guess) < optimum < upper_bound(program, guess)


@pytest.mark.parametrize("amplitudes", [[2 - 1j], [3e-9j], [1e9, -2e9j, 2e9]])
def test_one_source_costs_the_norm_of_its_amplitudes(backend, amplitudes):
    norm = np.linalg.norm(amplitudes)
    found = backend.solve(Program(SHAPE, EVERY_SENSOR[:9], ATOM[:9] * amplitudes))
    assert found.objective == pytest.approx(norm, rel=1e-5, abs=0)
    assert_allclose(found.toeplitz / norm, ATOM @ ATOM.conj().T, atol=2e-3)
    assert_allclose(found.signal / norm, ATOM * amplitudes / norm, atol=2e-3)


def test_regularisation_shrinks_one_source_by_a_known_amount(backend):
    """The least of |c| + N (2 − c)² / (2λ) is at c = 2 − λ / N."""
    found = backend.solve(Program(SHAPE, EVERY_SENSOR, 2 * ATOM, regularisation=6.0))
    assert found.objective == pytest.approx(1.5 + 12 * 0.5**2 / 12, rel=1e-5)
    assert_allclose(found.signal, 1.5 * ATOM, atol=2e-3)


@pytest.mark.parametrize("regularisation", [24.5, 1e3, 1e12])
def test_past_the_threshold_the_solution_is_exactly_zero(backend, regularisation):
    found = backend.solve(Program(SHAPE, EVERY_SENSOR, 2 * ATOM, regularisation))
    assert found.status == "optimal"
    assert not found.toeplitz.any()
    assert found.objective == pytest.approx(48 / (2 * regularisation), rel=1e-12, abs=0)


@pytest.mark.parametrize("regularisation", [0.0, 1.0])
def test_zero_data_give_zero(backend, regularisation):
    found = backend.solve(Program(SHAPE, EVERY_SENSOR, 0 * ATOM, regularisation))
    assert (found.status, found.objective) == ("optimal", 0)
    assert not found.toeplitz.any()


@pytest.mark.parametrize("earlier", ["exact", "noisy", "weighted", "snapshots", "line"])
def test_no_start_changes_the_optimum(backend, earlier):
    found = backend.solve(PROGRAMS["weighted"], AdmmBackend().solve(PROGRAMS[earlier]))
    assert found.status == "optimal"
    assert found.objective == pytest.approx(textbook_optimum("weighted"), rel=1e-5)


def test_the_iteration_limit_gives_an_inaccurate_solution(backend):
    found = replace(backend, max_iterations=2).solve(PROGRAMS["exact"])
    assert found.status == "inaccurate"
    assert found.iterations <= 2
    assert found.objective > textbook_optimum("exact")  # It is feasible.


def test_an_inaccurate_solution_is_never_passed_off_as_proven():
    data = steering(PLANE, [[0.1, 0.2], [0.6, 0.7]]).sum(axis=1)
    hasty = AdmmBackend(max_iterations=2)
    found = aoa.estimate_frequencies(data, PLANE, sources=2, backend=hasty, refine=False)
    assert any("did not converge" in warning for warning in found.warnings)
    assert found.uniqueness != "proven"


def test_too_large_a_virtual_array_is_refused_before_it_is_built(backend):
    """Its sensing matrix alone would take 288 TB."""
    with pytest.raises(aoa.InputError, match=f"limit is {backend.max_size:,}"):
        aoa.estimate_frequencies(
            np.ones(len(PLANE)), PLANE, backend=backend, virtual_shape=(10**6, 10**6)
        )


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 0},
        {"tolerance": 1},
        {"tolerance": np.nan},
        {"tolerance": "1e-3"},
        {"max_iterations": 0},
        {"max_iterations": 1e3},
    ],
)
def test_bad_options_are_refused(backend, options):
    with pytest.raises(aoa.InputError, match="tolerance between 0 and 1"):
        replace(backend, **options)
