"""The native backend."""

from __future__ import annotations

from dataclasses import dataclass

from gridless_aoa.plugin import Backend, Program, ScaledProgram, Solution
from gridless_aoa_admm._block import RealProgram
from gridless_aoa_admm._interior import follow_path


@dataclass(frozen=True, kw_only=True)
class AdmmBackend(Backend):
    """The native solver."""

    tolerance: float = 1e-7
    max_iterations: int = 100

    name = "admm"
    max_size = 1024

    def solve(self, program: Program, start: Solution | None = None) -> Solution:
        """Solve the program."""
        scaled = ScaledProgram(program)
        real = RealProgram(scaled, program.shape)
        block, converged, iterations = follow_path(real, self.tolerance, self.max_iterations)
        return scaled.solution(
            *real.parts(block),
            status="optimal" if converged else "inaccurate",
            iterations=iterations,
        )
