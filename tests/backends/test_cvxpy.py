"""How SCS's endings reach the user."""

import sys

import pytest
import scs

import gridless_aoa as aoa
from backends.programs import crowded_program
from gridless_aoa_cvxpy import ScsBackend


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
