"""Solves the real form with SCS, through cvxpy."""

from __future__ import annotations

import importlib.util
import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from gridless_aoa import InputError, SolverError
from gridless_aoa.plugin import Backend, Program, RealForm, Solution

UNEVEN_WEIGHT = 10
"""A weight's largest eigenvalue over its least. Beyond it, balancing saves more than it costs."""

MAX_BALANCED_ENTRIES = 2**23
"""Balancing makes the map from the lags to T dense. Beyond this size it stays sparse."""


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
        typed = isinstance(self.tolerance, Real) and isinstance(self.max_iterations, Integral)
        if not (typed and 0 < self.tolerance < 1 and self.max_iterations >= 1):
            raise InputError(
                f"{self!r} cannot run. Give a tolerance between 0 and 1, and a positive integer "
                "for max_iterations."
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
        import scs

        form = RealForm(program)
        x = cvxpy.Variable(len(form.cost))
        entries = _balanced_block(form, program) @ x
        block = cvxpy.reshape(entries, (form.side, form.side), order="C")
        problem = cvxpy.Problem(
            cvxpy.Minimize(form.cost @ x + cvxpy.sum_squares(form.misfit @ x) / 2),
            [form.sensing @ x == form.data, block >> 0],
        )
        settings = {
            "eps_abs": float(self.tolerance),
            "eps_rel": float(self.tolerance),
            "max_iters": int(self.max_iterations),
        }
        # In steps, since `Problem.solve` hides SCS's exit flag.
        data, chain, inverse = problem.get_problem_data(cvxpy.SCS)
        answer = chain.solve_via_data(problem, data, solver_opts=settings)
        info = answer["info"]
        if info["status_val"] == scs.SIGINT:
            raise KeyboardInterrupt  # SCS has caught the signal itself.
        if info["status_val"] not in (scs.SOLVED, scs.SOLVED_INACCURATE):
            raise SolverError(
                f"SCS ended with the status {info['status']!r} on a program that has a solution. "
                "Raise max_iterations, or try the backend 'admm'."
            )
        return form.solution(
            chain.invert(answer, inverse).primal_vars[x.id],
            status="optimal" if info["status_val"] == scs.SOLVED else "inaccurate",
            iterations=info["iter"],
        )


def _balanced_block(form: RealForm, program: Program) -> Any:
    """Return the map to the block with W^½ T W^½ in place of T. It is semidefinite for the same x.

    Otherwise the dual is as uneven as the weight, and SCS can stall in the late rounds of `rank`.
    """
    from scipy import sparse

    size, lags = program.size, math.prod(2 * side - 1 for side in program.shape)
    if program.weight is None or size**2 * lags > MAX_BALANCED_ENTRIES:
        return form.block
    unitary = np.eye(size) + 1j * np.eye(size)[::-1]
    values, vectors = np.linalg.eigh((unitary.conj().T @ program.weight @ unitary).real)
    if values[-1] < UNEVEN_WEIGHT * values[0]:
        return form.block
    root = (vectors * np.sqrt(values / values[0])) @ vectors.T
    factor = sparse.block_diag([root, sparse.eye_array(form.side - size)], format="csr")
    identity = sparse.eye_array(form.side)
    return sparse.kron(factor, identity, "csr") @ (
        sparse.kron(identity, factor, "csr") @ form.block
    )
