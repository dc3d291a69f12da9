"""Solves the real form with SCS, through cvxpy."""

from __future__ import annotations

import importlib.util
import warnings
from dataclasses import dataclass

from gridless_aoa import InputError, SolverError
from gridless_aoa.plugin import Backend, Program, RealForm, Solution


@dataclass(frozen=True, kw_only=True)
class ScsBackend(Backend):
    """The first-order conic solver SCS. It ignores ``start``.

    Parameters
    ----------
    tolerance
        SCS's ``eps_abs`` and ``eps_rel``, on a program scaled to an optimum of order one.
    max_iterations
        After so many the status is ``"inaccurate"``.
    """

    tolerance: float = 1e-7
    max_iterations: int = 50_000

    name = "cvxpy-scs"
    max_size = 512

    def __post_init__(self) -> None:
        if not (0 < self.tolerance < 1 and self.max_iterations >= 1):
            raise InputError(
                f"{self!r} cannot run. Give a tolerance between 0 and 1 and at least one iteration."
            )

    def unavailable_reason(self) -> str | None:
        """Name the missing packages and the command that installs them."""
        missing = [name for name in ("cvxpy", "scs") if importlib.util.find_spec(name) is None]
        if missing:
            return f"Not installed: {', '.join(missing)}. Run: pip install {' '.join(missing)}"
        return None

    def solve(self, program: Program, start: Solution | None = None) -> Solution:
        """Solve the program, or raise `SolverError`."""
        import cvxpy

        form = RealForm(program)
        x = cvxpy.Variable(len(form.cost))
        block = cvxpy.reshape(form.block @ x, (form.side, form.side), order="C")
        problem = cvxpy.Problem(
            cvxpy.Minimize(form.cost @ x + cvxpy.sum_squares(form.misfit @ x) / 2),
            [form.sensing @ x == form.data, block >> 0],
        )
        try:
            with warnings.catch_warnings():
                # The status says so.
                warnings.filterwarnings("ignore", message="Solution may be inaccurate")
                problem.solve(
                    solver=cvxpy.SCS,
                    eps_abs=self.tolerance,
                    eps_rel=self.tolerance,
                    max_iters=self.max_iterations,
                )
        except cvxpy.SolverError as error:
            raise SolverError(f"SCS failed: {error} Try the backend 'admm'.") from error
        if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
            raise SolverError(
                f"SCS ended with the status {problem.status!r} on a program that has a solution. "
                "Raise max_iterations, or try the backend 'admm'."
            )
        return form.solution(
            x.value,
            status="optimal" if problem.status == cvxpy.OPTIMAL else "inaccurate",
            iterations=problem.solver_stats.num_iters,
        )
