"""The native backend's parts, and each of its phases alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from backends.certificate import certified_bounds, toeplitz_part
from backends.programs import crowded_program, program_of, varied_programs
from gridless_aoa.plugin import ScaledProgram
from gridless_aoa_admm import AdmmBackend, _interior, _splitting
from gridless_aoa_admm._anderson import Anderson
from gridless_aoa_admm._lattice import Lattice, to_complex, to_real
from gridless_aoa_admm._program import RealProgram
from scenery import CUBE, gaussian, grid, spread_frequencies

ALONE = AdmmBackend(newton=False)
PROGRAMS = varied_programs()
each_shape = pytest.mark.parametrize("shape", [(1,), (5,), (3, 4), (1, 2, 3), (2, 2, 2, 2)])


def hermitian(size):
    matrix = gaussian(np.random.default_rng(0), size, size)
    return matrix + matrix.conj().T


@each_shape
def test_the_real_form_is_the_unitary_transform(shape):
    size = np.prod(shape)
    toeplitz = toeplitz_part(hermitian(size), shape)
    unitary = (np.eye(size) + 1j * np.eye(size)[::-1]) / np.sqrt(2)
    assert_allclose(to_real(toeplitz), unitary.conj().T @ toeplitz @ unitary, atol=1e-13)
    assert_allclose(to_complex(to_real(toeplitz)), toeplitz, atol=1e-13)


@each_shape
def test_the_projection_averages_over_lags(shape):
    matrix = hermitian(np.prod(shape))
    projected = Lattice(shape).nearest_toeplitz(to_real(matrix))
    assert_allclose(to_complex(projected), toeplitz_part(matrix, shape), atol=1e-13)


@each_shape
def test_the_atoms_span_the_toeplitz_matrices(shape):
    lattice = Lattice(shape)
    atoms, real = lattice.atoms, hermitian(lattice.size).real
    powers = np.random.default_rng(0).standard_normal(lattice.lag_count)
    combined = lattice.combine(powers)
    assert_allclose(combined, (atoms.T * powers) @ atoms, atol=1e-12)
    assert_allclose(lattice.nearest_toeplitz(combined), combined, atol=1e-12)
    assert_allclose(lattice.spectrum(real), np.diag(atoms @ real @ atoms.T), atol=1e-12)
    assert np.linalg.matrix_rank((atoms @ atoms.T) ** 2) == lattice.lag_count


FRAME = np.delete(grid(3, 4), [5, 6], axis=0)


@pytest.mark.parametrize("backend", [ALONE, AdmmBackend()], ids=["admm", "newton"])
@pytest.mark.parametrize("snapshots", [1, 3])
@pytest.mark.parametrize(
    ("sensors", "snr", "gain", "field", "complete"),
    [
        (grid(3, 4), None, 2, float, True),
        (grid(3, 4), 10, 1, float, False),
        (grid(3, 4), 10, 2, complex, False),
        (FRAME, None, 2, float, False),
        (FRAME, 10, 1j, float, False),
        (FRAME[1:], None, 1, complex, False),
    ],
)
def test_symmetric_sensors_give_the_same_optimum_and_dual_in_real_numbers(
    sensors, snr, gain, field, complete, snapshots, backend
):
    program = crowded_program(1, sources=2, sensors=sensors, snr=snr, snapshots=snapshots)
    gains = np.array([gain, *np.ones(len(sensors) - 1)])[:, None]
    program = replace(program, sensing=gains * program.sensing, data=gains * program.data)
    real = RealProgram(ScaledProgram(program), program)
    assert (real.field, real.complete) == (field, complete)

    found, (optimum, _) = backend.solve(program), certified_bounds(program)
    assert found.objective == pytest.approx(optimum, rel=1e-5)
    misfit = program.regularisation * found.dual
    assert_allclose(program.data - program.sensing @ found.signal, misfit, atol=1e-3)
    assert np.vdot(found.dual, program.data - misfit / 2).real == pytest.approx(optimum, rel=1e-4)


def test_anderson_solves_a_small_linear_iteration_in_a_few_steps():
    rates, point, anderson = np.array([0.9, 0.7, 0.5]), np.full(3, 0.9), Anderson(3)
    for _ in range(6):
        point = anderson.advance(point, (rates - 1) * (point - 1))
    assert_allclose(point, 1, atol=1e-6)


def test_anderson_takes_back_a_leap_that_raised_the_residual():
    anderson = Anderson(1)
    first = anderson.advance(np.array([10.0]), np.array([1.0]))
    leap = anderson.advance(first, np.array([0.5]))
    assert leap == pytest.approx(12)
    assert anderson.advance(leap, np.array([3.0])) == pytest.approx(11.5)


def total_iterations(backend):
    return sum(backend.solve(PROGRAMS[name]).iterations for name in ("exact", "noisy", "weighted"))


def test_acceleration_saves_iterations(monkeypatch):
    accelerated = total_iterations(ALONE)
    monkeypatch.setattr(Anderson, "advance", lambda self, point, residual: point + residual)
    assert total_iterations(replace(ALONE, max_iterations=accelerated)) > 1.5 * accelerated


def test_adapting_the_penalty_saves_iterations(monkeypatch):
    programs = [crowded_program(seed, (3, 6), 8, snr=20) for seed in range(3)]
    adaptive = sum(ALONE.solve(program).iterations for program in programs)
    monkeypatch.setattr(_splitting, "PENALTY_BAND", np.inf)
    fixed = replace(ALONE, max_iterations=adaptive)
    assert sum(fixed.solve(program).iterations for program in programs) > 1.5 * adaptive


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("newton", [False, True])
@pytest.mark.parametrize("name", ["exact", "noisy dense", "snapshots"])
def test_the_objective_is_as_accurate_as_the_tolerance_says(name, newton, tolerance):
    found = AdmmBackend(tolerance=tolerance, newton=newton).solve(PROGRAMS[name])
    assert found.status == "optimal"
    assert (found.state.newton_steps > 0) == newton
    lower, upper = certified_bounds(PROGRAMS[name], 1e-11)
    assert lower * (1 - 2 * tolerance) <= found.objective <= upper * (1 + 2 * tolerance)


def test_where_the_optimum_has_full_rank_admm_alone_is_slow_but_right():
    found = replace(ALONE, max_iterations=500).solve(PROGRAMS["holes"])
    assert found.status == "inaccurate"
    assert found.objective == pytest.approx(certified_bounds(PROGRAMS["holes"])[0], rel=1e-3)


def test_admm_alone_finds_separated_sources_on_the_cube_quickly():
    random = np.random.default_rng(0)
    found = ALONE.solve(
        program_of(random, (4, 4, 4), spread_frequencies(random, 3, 3), sensors=CUBE)
    )
    assert found.objective == pytest.approx(3, rel=1e-5)
    assert found.iterations < 100


@pytest.mark.parametrize("backend", [ALONE, AdmmBackend()], ids=["admm", "newton"])
def test_a_warm_start_saves_iterations(backend):
    cold = warm = 0
    for name in "exact", "noisy", "noisy dense", "snapshots":
        program = PROGRAMS[name]
        nearby = replace(program, data=program.data + 1e-4)
        cold += backend.solve(nearby).iterations
        warm += backend.solve(nearby, backend.solve(program)).iterations
    assert warm < 0.8 * cold


def test_on_a_large_crowded_program_admm_hands_over_to_newton():
    program = crowded_program(shape=(6, 6, 6), sources=40)
    found = AdmmBackend().solve(program)
    assert found.state.admm_iterations > 0
    assert 0 < found.state.newton_steps < 15
    assert found.iterations == found.state.admm_iterations + found.state.newton_steps
    assert found.objective == pytest.approx(certified_bounds(program, 1e-8)[0], rel=2e-6)


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_cautious_path_takes_over_when_the_bold_one_is_blocked(name, monkeypatch):
    lower, _ = certified_bounds(PROGRAMS[name])
    monkeypatch.setattr(_interior, "BLOCKED", 2.0)
    found = AdmmBackend().solve(PROGRAMS[name])
    assert found.status == "optimal"
    assert found.objective == pytest.approx(lower, rel=2e-6)


def test_a_tolerance_below_round_off_ends_soon_with_the_best_point():
    found = AdmmBackend(tolerance=1e-17).solve(PROGRAMS["exact"])
    assert found.status == "inaccurate"
    assert found.iterations < 200
    assert found.objective == pytest.approx(certified_bounds(PROGRAMS["exact"])[0], rel=1e-8)
