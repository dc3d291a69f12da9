"""How SCS's endings reach the user."""

import sys

import numpy as np
import pytest
import scs

import gridless_aoa as aoa
from backends.programs import crowded_program
from gridless_aoa_cvxpy import ScsBackend
from scenery import PLANE, gaussian, phasors, steering


@pytest.mark.parametrize(
    ("flag", "raised"),
    [
        (scs.SIGINT, KeyboardInterrupt),
        (scs.FAILED, aoa.SolverError),
        (scs.INFEASIBLE_INACCURATE, aoa.SolverError),
        (scs.UNBOUNDED, aoa.SolverError),
    ],
)
def test_an_ending_without_an_answer_raises(flag, raised, monkeypatch):
    solve = scs.solve

    def ending(*args, **settings):
        answer = solve(*args, **settings)
        answer["info"]["status_val"] = flag
        return answer

    monkeypatch.setattr(scs, "solve", ending)
    with pytest.raises(raised):
        ScsBackend(max_iterations=1).solve(crowded_program())


def test_a_missing_package_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "scs", None)
    assert ScsBackend().unavailable_reason() == "Not installed: scs. Run: pip install scs"


def test_the_uneven_weights_of_rank_do_not_stall_scs():
    random = np.random.default_rng(0)
    data = steering(PLANE, random.random((3, 2))) @ phasors(random, 3)
    data += 1e-3 * gaussian(random, len(PLANE))
    found, expected = (
        aoa.estimate_frequencies(data, PLANE, sources=3, relaxation="rank", backend=backend)
        for backend in (ScsBackend(max_iterations=4000), "admm")
    )
    assert found.solution.status == "optimal"
    assert found.solution.objective == pytest.approx(expected.solution.objective, rel=1e-4)
