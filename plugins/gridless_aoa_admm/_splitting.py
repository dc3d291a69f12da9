"""ADMM between the Toeplitz blocks that fit the data and the semidefinite cone.

It iterates on one matrix, whose positive part is the primal block and whose negative part is the
dual block over the penalty.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import eigh

from gridless_aoa.plugin import RealArray, out_of_time
from gridless_aoa_admm._anderson import Anderson
from gridless_aoa_admm._program import Outcome, Point, RealProgram

FEW_EIGENPAIRS = 1 / 6
"""Up to this share of the spectrum, computing only the positive eigenpairs is the faster way."""

REVIEW_EVERY = 5
"""Iterations between looks at the penalty and at the rate of convergence."""

PENALTY_BAND = 2.0
"""A change of penalty wipes the acceleration's history, so it waits until this factor is due."""

PENALTY_JUMP = 10.0
"""The largest factor of one change, since the first iterates say little about the solution."""

PENALTY_RANGE = (0.1, 1e4)
"""For an optimum of order one. Unbounded, a small penalty and a large block feed each other."""

SPARSE_BIAS, DENSE_BIAS, BIAS_RAMP = 1.5, 20.0, 35
"""The penalty aims at a bias times ‖dual‖ / ‖primal‖, over the mean weight. Exactly sparse
programs converge soonest at the small bias and all others at the large one, so it rises once a run
outlasts the ramp."""

FIRST_FORECAST = 15
"""Before this iteration the penalty is settling, and the rate of convergence means nothing."""


def run_admm(
    program: RealProgram, start: Point | None, *, tolerance: float, limit: int, patience: float
) -> Outcome:
    """Iterate at most ``limit`` times, and stop early if over ``patience`` more seem needed."""
    fit = _Fit(program)
    penalty = 1.0
    iterate = np.zeros((program.side, program.side))
    if start is not None:
        iterate = start.block(program) - start.dual_block(program) / penalty
    anderson = Anderson(iterate.size)
    errors: list[float] = []
    rank = 0
    while True:
        primal, rank = _positive_part(iterate, rank)
        dual = primal - iterate
        block = fit.proximal(primal + dual, penalty)
        residual = block - primal

        # The optimum is of order one, which gives a scale where the solution is zero.
        primal_norm = max(float(np.linalg.norm(primal)), 1.0)
        dual_norm = float(np.linalg.norm(dual)) or 1.0
        gap = penalty * (abs(np.vdot(residual, dual)) + abs(np.vdot(residual, block)))
        errors.append(
            max(
                float(np.linalg.norm(residual)) / min(primal_norm, dual_norm),
                float(gap / max(np.vdot(fit.cost, block), 1.0)),
            )
        )
        if len(errors) == 1 or errors[-1] <= min(errors):
            best = block, penalty * dual
        count, converged = len(errors), errors[-1] <= tolerance
        review = count % REVIEW_EVERY == 0
        stopped = count >= limit or (not converged and out_of_time(f"solving, iteration {count}"))
        if converged or stopped or (review and _forecast(errors, tolerance) > patience):
            return Outcome(best[0], fit.point(*best), converged, count)

        bias = min(SPARSE_BIAS * max(count / BIAS_RAMP, 1) ** 3, DENSE_BIAS)
        wanted = bias * penalty * dual_norm / (primal_norm * program.mean_weight)
        factor = min(max(wanted, PENALTY_RANGE[0]), PENALTY_RANGE[1]) / penalty
        if review and not 1 / PENALTY_BAND < factor < PENALTY_BAND:
            factor = min(max(factor, 1 / PENALTY_JUMP), PENALTY_JUMP)
            penalty *= factor
            iterate = block - dual / factor
            anderson.reset()
        else:
            iterate = anderson.advance(iterate, residual)


class _Fit:
    """The objective and the linear constraints: all of the program but the cone."""

    def __init__(self, program: RealProgram) -> None:
        self._program = program
        self._gains = np.vecdot(program.sensing, program.sensing).real
        self.cost = np.eye(program.side) / 2
        self.cost[: program.size, : program.size] = program.weight / 2

    def proximal(self, target: RealArray, penalty: float) -> RealArray:
        """Minimise the objective plus ``penalty / 2`` times the squared distance to the target."""
        program, size = self._program, self._program.size
        block = target - self.cost / penalty
        block[:size, :size] = program.lattice.nearest_toeplitz(block[:size, :size])
        signal = block[:size, size:]
        # The rows are orthogonal, and the signal stands in the block twice.
        stiffness = self._gains + 2 * penalty * program.noise
        misfit = (program.data - program.sensed(signal)) / stiffness[:, None]
        signal += program.beams(misfit)
        block[size:, :size] = signal.T
        return block

    def point(self, block: RealArray, dual_block: RealArray) -> Point:
        """Reduce the two blocks to the variables of a `Point`."""
        program, size = self._program, self._program.size
        dual = -2 * dual_block[:size, size:]
        # Aᴴq = G and λq = Y − AS each give q. The weights of this blend of the two sum to one.
        misfit = program.data - program.sensed(block[:size, size:])
        multiplier = program.sensed(dual) + misfit
        slack = 2 * dual_block[:size, :size] - dual @ dual.T
        return Point(block[:size, :size], slack, multiplier)


def _positive_part(matrix: RealArray, expected_rank: int) -> tuple[RealArray, int]:
    """Return the nearest semidefinite matrix and its rank."""
    if expected_rank <= FEW_EIGENPAIRS * len(matrix):
        values, vectors = eigh(matrix, subset_by_value=(0, np.inf), check_finite=False)
    else:
        values, vectors = eigh(matrix, driver="evd", check_finite=False)
    positive = values > 0
    factor = vectors[:, positive] * np.sqrt(values[positive])
    return factor @ factor.T, factor.shape[1]


def _forecast(errors: list[float], tolerance: float) -> float:
    """Return the iterations still needed, at the rate of the later half of the run."""
    if len(errors) < FIRST_FORECAST:
        return 0.0
    half = len(errors) // 2
    rate = math.log(min(errors[:half]) / min(errors)) / (len(errors) - half)
    return math.log(min(errors) / tolerance) / rate if rate > 0 else math.inf
