"""Solves the real form with an interior-point solver, through PICOS."""

from __future__ import annotations

import importlib.util
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gridless_aoa import InputError, PluginError, SolverError
from gridless_aoa.plugin import Backend, Program, RealForm, Solution


@dataclass(frozen=True, kw_only=True)
class _PicosBackend(Backend):
    tolerance: float = 1e-7
    max_iterations: int = 100

    _solver: ClassVar[str]
    """What both PICOS and Python call the solver's package."""
    _extra: ClassVar[str]
    _max_side: ClassVar[int]
    _max_columns_by_side: ClassVar[int]

    def __post_init__(self) -> None:
        if not (0 < self.tolerance < 1 and self.max_iterations >= 1):
            raise InputError(
                f"{self!r} cannot run. Give a tolerance between 0 and 1 and at least one iteration."
            )

    def unavailable_reason(self) -> str | None:
        """Name the missing packages and the command that installs them."""
        needed = dict.fromkeys(["picos", "cvxopt", self._solver])
        missing = [name for name in needed if importlib.util.find_spec(name) is None]
        if missing:
            return (
                f"Not installed: {', '.join(missing)}. "
                f'Run: pip install "gridless-aoa[{self._extra}]"'
            )
        return None

    def solve(self, program: Program, start: Solution | None = None) -> Solution:
        """Solve the program, or raise `SolverError`."""
        if reason := self.unavailable_reason():
            raise PluginError(f"The backend {self.name!r} is unavailable. {reason}")
        from gridless_aoa_picos._model import build_model

        form = RealForm(program)
        problem, x = build_model(form)
        answer = self._run(
            problem,
            solver=self._solver,
            primals=None,  # take the last iterate, optimal or not
            duals=False,
            max_iterations=self.max_iterations,
            **{
                f"{kind}_{measure}_tol": self.tolerance
                for kind in ("abs", "rel")
                for measure in ("prim_fsb", "dual_fsb", "ipm_opt")
            },
        )
        if x.value is None or answer.problemStatus not in ("feasible", "unknown"):
            raise SolverError(
                f"The backend {self.name!r} ended with the status {answer.problemStatus!r} on a "
                "program that has a solution. Try the backend 'admm'."
            )
        return form.solution(
            np.array(x.value),
            status="optimal" if answer.primalStatus == "optimal" else "inaccurate",
            iterations=answer.info.get("cvxopt_sol", {}).get("iterations", 0),
        )

    @abstractmethod
    def _run(self, problem: Any, **options: Any) -> Any:
        """Return PICOS's solution, and turn the solver's own exceptions into ours."""


class CvxoptBackend(_PicosBackend):
    """The free interior-point solver CVXOPT. It ignores ``start``."""

    name = "picos-cvxopt"
    max_size = 144
    _solver = "cvxopt"
    _extra = "picos"

    def _run(self, problem: Any, **options: Any) -> Any:
        try:
            return problem.solve(cvxopt_kktsolver="qr", **options)
        except (ArithmeticError, ValueError) as error:
            raise SolverError(f"CVXOPT failed: {error}. Try the backend 'admm'.") from error


class MosekBackend(_PicosBackend):
    """The commercial interior-point solver MOSEK. It needs a licence, and ignores ``start``."""

    name = "picos-mosek"
    max_size = 144
    _solver = "mosek"
    _extra = "mosek"

    def unavailable_reason(self) -> str | None:
        """Tell missing packages from a missing licence."""
        return super().unavailable_reason() or _licence_fault()

    def _run(self, problem: Any, **options: Any) -> Any:
        import mosek

        try:
            return problem.solve(**options)
        except mosek.Error as error:
            raise SolverError(f"MOSEK failed: {error}. Try the backend 'admm'.") from error


def _licence_fault() -> str | None:
    import mosek

    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        return (
            f"MOSEK is installed but has no licence that it can use ({error.errno}). Put a valid "
            "mosek.lic in the folder mosek in your home directory or name it in "
            "MOSEKLM_LICENSE_FILE, or choose the backend 'picos-cvxopt'."
        )
    return None
