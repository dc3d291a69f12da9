"""Solves the real form with the interior-point solver Clarabel, through its own interface."""

import importlib.util
import math
from dataclasses import dataclass

import numpy as np

from gridless_aoa import SolverError
from gridless_aoa.plugin import Backend, Program, RealForm, Solution

STOPPED_SHORT = {"AlmostSolved", "MaxIterations", "MaxTime", "InsufficientProgress"}
"""Clarabel's statuses that leave a usable last iterate."""


@dataclass(frozen=True, kw_only=True)
class ClarabelBackend(Backend):
    """Clarabel minimises ``½ xᵀP x + qᵀx`` subject to ``b − A x`` lying in a product of cones."""

    tolerance: float = 1e-7
    max_iterations: int = 200

    name = "clarabel"
    max_size = 64  # each step factors a dense matrix with a row for each entry of the block

    def unavailable_reason(self) -> str | None:
        if importlib.util.find_spec("clarabel") is None:
            return "Not installed: clarabel. Run: pip install clarabel"
        return None

    def solve(self, program: Program, start: Solution | None = None) -> Solution:
        # Imported here, so that listing the plugins stays quick.
        import clarabel
        from scipy import sparse

        form = RealForm(program)
        # The cone takes the upper triangle by columns, with √2 on the entries off the diagonal.
        columns, rows = np.tril_indices(form.side)
        scaling = sparse.diags_array(np.where(rows == columns, 1, math.sqrt(2)))
        triangle = scaling @ form.block.tocsr()[rows * form.side + columns]

        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_iter = self.max_iterations
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = self.tolerance
        answer = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.triu(form.misfit.T @ form.misfit)),
            form.cost,
            sparse.csc_matrix(sparse.vstack([form.sensing, -triangle])),
            np.concatenate([form.data, np.zeros(len(rows))]),
            [clarabel.ZeroConeT(len(form.data)), clarabel.PSDTriangleConeT(form.side)],
            settings,
        ).solve()

        status = str(answer.status)
        if status != "Solved" and status not in STOPPED_SHORT:
            raise SolverError(f"Clarabel ended with the status {status}. Try the backend 'admm'.")
        return form.solution(
            np.array(answer.x),
            status="optimal" if status == "Solved" else "inaccurate",
            iterations=answer.iterations,
        )
