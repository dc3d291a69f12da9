"""Identities of the scaled program and of its real form."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridless_aoa as aoa
from backends.certificate import certified_bounds, toeplitz_part
from backends.programs import crowded_program, varied_programs
from gridless_aoa.plugin import Program, RealForm, ScaledProgram
from scenery import gaussian

PROGRAMS = varied_programs()
each_program = pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS)


def feasible_point(form, regularisation, seed=0):
    """Return an x that meets the equations, with a definite block."""
    x = np.random.default_rng(seed).standard_normal(len(form.cost))
    x -= form.sensing.T @ (form.sensing @ x - form.data)
    if regularisation == 0:  # The misfit is then in no equation, and zero at the optimum.
        x -= form.misfit.T @ (form.misfit @ x)
    identity = np.linalg.lstsq(form.block.toarray(), np.eye(form.side).ravel())[0]
    return x + (0.1 - np.linalg.eigvalsh(block_of(form, x))[0]) * identity


def block_of(form, x):
    return (form.block @ x).reshape(form.side, form.side)


@each_program
def test_the_block_is_symmetric_and_the_rows_are_orthonormal(program):
    form = RealForm(program)
    block = block_of(form, feasible_point(form, program.regularisation))
    assert form.side == program.size + 2 * program.data.shape[1]
    assert_allclose(block, block.T, atol=1e-14)
    for rows in form.sensing, form.misfit:
        assert_allclose((rows @ rows.T).toarray(), np.eye(len(form.data)), atol=1e-12)


@each_program
def test_a_feasible_point_maps_to_a_feasible_point(program):
    form = RealForm(program)
    x = feasible_point(form, program.regularisation)
    found = form.solution(x, status="inaccurate")
    assert_allclose(found.toeplitz, toeplitz_part(found.toeplitz, program.shape), atol=1e-10)
    block = np.block([[found.toeplitz, found.signal], [found.signal.conj().T, found.gram]])
    assert_allclose(block, block.conj().T, atol=1e-10)
    assert np.linalg.eigvalsh(block)[0] > 0
    if program.regularisation == 0:
        assert_allclose(program.sensing @ found.signal, program.data, atol=1e-10)

    # The change of basis is unitary, up to the units.
    real = np.linalg.eigvalsh(block_of(form, x)[: program.size, : program.size])
    original = np.linalg.eigvalsh(found.toeplitz)
    assert_allclose(real / real[-1], original / original[-1], atol=1e-12)


@each_program
def test_the_two_objectives_differ_by_one_factor(program):
    form, ratios = RealForm(program), []
    for seed in range(3):
        x = feasible_point(form, program.regularisation, seed)
        real = form.cost @ x + np.linalg.norm(form.misfit @ x) ** 2 / 2
        ratios.append(form.solution(x, status="inaccurate").objective / real)
    assert_allclose(ratios, ratios[0], rtol=1e-10)
    assert 0.5 < certified_bounds(program, 1e-4)[1] / ratios[0] < 10


@each_program
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scaled_program_does_not_depend_on_the_units(program, scale):
    other = replace(
        program, data=program.data * scale, regularisation=program.regularisation * scale
    )
    for name in "sensing", "damping", "data":
        expected = getattr(ScaledProgram(program), name)
        assert_allclose(getattr(ScaledProgram(other), name), expected, atol=1e-12)


def test_a_selection_stays_sparse():
    form = RealForm(crowded_program(shape=(6, 6)))
    assert form.sensing.nnz == 2 * len(form.data)


def test_dependent_rows_are_refused_unless_noise_is_allowed():
    random = np.random.default_rng(0)
    program = Program((4,), np.eye(4, dtype=complex)[[0, 1, 1]], gaussian(random, 3, 1))
    with pytest.raises(aoa.SolverError, match="3 rows but rank 2"):
        ScaledProgram(program)
    assert np.isfinite(ScaledProgram(replace(program, regularisation=0.1)).data).all()


def test_an_indefinite_weight_is_refused():
    with pytest.raises(aoa.SolverError, match="not positive definite"):
        ScaledProgram(replace(crowded_program(), weight=np.diag(np.arange(12.0) - 1)))


def test_values_that_are_not_finite_are_no_solution():
    form = RealForm(crowded_program())
    with pytest.raises(aoa.SolverError, match="not finite"):
        form.solution(np.full(len(form.cost), np.nan), status="optimal")
