"""Newton steps along the central path, by Mehrotra's predictor and corrector."""

from __future__ import annotations

import bisect
import contextlib
import math

import numpy as np

from gridless_aoa.plugin import RealArray
from gridless_aoa_admm._newton_system import NewtonSystem, is_definite
from gridless_aoa_admm._program import Outcome, Point, RealProgram

MAX_STEPS = 50
"""A solve takes 4 to 15 steps. One that takes this many is stuck at round-off."""

CORRECTORS = 2
"""Each reuses the factorisation. A third saves fewer steps than it costs."""

SINGLE_PRECISION_GAP = 1e-4
"""Above this relative gap, later steps absorb the error of a direction in single precision."""

CENTRING_POWER = 1.5
"""The step aims at the predictor's reduction of the gap to this power."""

BOUNDARY_SHARES = (0.9, 0.995)
"""How far toward the cone's boundary a step goes, after a blocked and after a full predictor."""

LEAST_COLD_SHARE = 0.01
"""Of a warm start. With less, it lies too near the boundary for long steps."""

STEP_LENGTHS = (
    0.0,
    *np.geomspace(1e-3, 0.5, 12),
    *(1 - np.geomspace(0.44, 0.004, 15)),
    *(1.0, 1.01, 1.04, 1.12),
)
"""Bisecting these by Cholesky factorisations costs less than the eigenvalue that gives the exact
distance to the boundary. They crowd toward 1, where what is left of the gap is 1 − length."""


def run_newton(
    program: RealProgram, start: Point | None, *, tolerance: float, limit: int
) -> Outcome:
    """Take at most ``limit`` steps. Every block on the way is feasible."""
    cold = _cold_start(program)
    point = cold if start is None else _warm_start(program, start, cold)
    best = system = NewtonSystem(program, point)
    steps, converged = 0, False
    with contextlib.suppress(np.linalg.LinAlgError):
        while not converged and steps < min(limit, MAX_STEPS):
            steps += 1
            system = NewtonSystem(program, _step(system))
            converged = system.gap <= tolerance and system.dual_residual() <= tolerance
            if converged or system.gap < best.gap:
                best = system
    toeplitz = program.lattice.nearest_toeplitz(best.point.toeplitz)
    point = Point(toeplitz, best.point.slack, best.fitted_multiplier)
    return Outcome(point.block(program), best.point, converged, steps)


def _step(system: NewtonSystem) -> Point:
    point = system.point
    system.factorise(single=system.gap > SINGLE_PRECISION_GAP)
    change = system.direction()
    lengths = _lengths(point, change, 1.0)
    predicted = _moved(point, change, *lengths)
    reduction = max(float(np.vdot(predicted.toeplitz, predicted.slack)), 0) / system.complementarity
    centre = reduction**CENTRING_POWER * system.complementarity / len(point.toeplitz)
    share = BOUNDARY_SHARES[0] + (BOUNDARY_SHARES[1] - BOUNDARY_SHARES[0]) * min(lengths)

    lengths = (0.0, 0.0)
    for _ in range(CORRECTORS):
        corrected = system.direction(centre, change)
        corrected_lengths = _lengths(point, corrected, share)
        if min(corrected_lengths) < min(lengths):
            break
        change, lengths = corrected, corrected_lengths
    return _moved(point, change, *lengths)


def _lengths(point: Point, change: Point, share: float) -> tuple[float, float]:
    """Return the primal and the dual step length, each a share of the way to the boundary."""

    def length(matrix: RealArray, direction: RealArray) -> float:
        outside = bisect.bisect(
            STEP_LENGTHS, False, lo=1, key=lambda step: not is_definite(matrix + step * direction)
        )
        return min(share * STEP_LENGTHS[outside - 1], 1.0)

    return length(point.toeplitz, change.toeplitz), length(point.slack, change.slack)


def _moved(point: Point, change: Point, primal: float, dual: float) -> Point:
    return Point(
        point.toeplitz + primal * change.toeplitz,
        point.slack + dual * change.slack,
        point.multiplier + dual * change.multiplier,
    )


def _cold_start(program: RealProgram) -> Point:
    """Return Z = W and about twice the best multiple of W⁻¹, a well-centred pair."""
    weight = program.weight
    inverse = program.lattice.nearest_toeplitz(np.linalg.inv(weight))
    toeplitz = _lifted(inverse, 1 / np.linalg.norm(weight, 1))
    toeplitz /= np.vdot(weight, toeplitz)
    # The best multiple balances the objective's two terms. Without noise, this finds it at once.
    multiplier = np.linalg.solve(program.covariance(toeplitz), program.data)
    signal = program.adjoint @ multiplier
    toeplitz *= 2 * max(math.sqrt(np.vdot(signal, toeplitz @ signal).real), 0.5)
    return Point(toeplitz, weight, np.linalg.solve(program.covariance(toeplitz), program.data))


def _warm_start(program: RealProgram, start: Point, cold: Point) -> Point:
    """Blend in as much of the cold start as ``start`` is short of optimal for this program."""
    floor = LEAST_COLD_SHARE**3
    inside = Point(
        _lifted(start.toeplitz, floor / program.size), _lifted(start.slack, floor), start.multiplier
    )
    system = NewtonSystem(program, inside)
    share = min(max(system.gap, system.dual_residual(), LEAST_COLD_SHARE), 1.0)
    toward_cold = Point(
        cold.toeplitz - inside.toeplitz,
        cold.slack - inside.slack,
        cold.multiplier - inside.multiplier,
    )
    return _moved(inside, toward_cold, share, share)


def _lifted(matrix: RealArray, floor: float) -> RealArray:
    """Add the multiple of the identity that raises the smallest eigenvalue to the floor."""
    identity = np.eye(len(matrix))
    if is_definite(matrix - floor / 2 * identity):
        return matrix
    return matrix + (floor - np.linalg.eigvalsh(matrix)[0]) * identity
