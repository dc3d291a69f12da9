"""Newton steps along the central path, by Mehrotra's predictor and corrector."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from gridless_aoa.plugin import RealArray, out_of_time
from gridless_aoa_admm._newton_system import NewtonSystem, fitted_multiplier, is_definite
from gridless_aoa_admm._program import Outcome, Point, RealProgram

IDLE_STEPS = 12
"""The dual can lag a few steps behind a settled objective. After this many it is stuck."""

BLOCKED = 0.01
"""After a shorter step, the bold path does not recover."""

CAUTIOUS_REDUCTION = 0.1
"""From one barrier's weight to the next."""

CAUTIOUS_MARGIN = 0.1
"""A cautious step stops short of the cone's boundary by this share of the way."""

INFEASIBILITY_SHARE = 0.05
"""Of the gap's part that is due to infeasibility. Aiming lower ends jammed against the boundary."""

LOWEST_AIM = 0.1
"""Relative to the tolerance. A smaller gap gains nothing, and round-off grows as it shrinks."""

CORRECTORS = 3
"""Each reuses the factorisation. A fourth saves fewer steps than it costs."""

CENTRING, MOST_CENTRING = 2.0, 0.3
"""A bold step aims at a share of the gap: this multiple of its squared bend, up to this limit."""

LONG_STEP = 0.8
"""A corrector that allows a step this long is taken, without a look at the ones before it."""

SINGLE_PRECISION_GAP = 1e-4
"""Above this relative gap, later steps absorb the error of a direction in single precision.
An uneven weight magnifies that error, and raises the threshold in proportion."""

MARGIN, MARGIN_RANGE = 0.1, (1e-4, 0.05)
"""A bold step stops short of the boundary by this multiple of its bend, as a share of the way."""

LEAST_COLD_SHARE = 0.01
"""Of a warm start. With less, it lies too near the boundary for long steps."""

RETREAT, SHORTEST = 2.5, 1e-3
"""What a step lacks of the full length grows by this factor until it fits, or is this short. Most
fit at the first or second try, which costs less than the eigenvalue that gives the exact length."""


def run_newton(
    program: RealProgram, start: Point | None, *, tolerance: float, limit: int
) -> Outcome:
    """Take at most ``limit`` steps. Every block on the way is feasible."""
    cold = NewtonSystem(program, _cold_start(program))
    first = (
        cold if start is None else NewtonSystem(program, _warm_start(program, start, cold.point))
    )
    best, steps, converged = first, 0, False
    path = itertools.chain(
        _until_stuck(_bold_path(first, LOWEST_AIM * tolerance), tolerance),
        _until_stuck(_cautious_path(cold, LOWEST_AIM * tolerance), tolerance),
    )
    for system in itertools.islice(path, limit):
        steps += 1
        converged = system.gap <= tolerance and system.dual_violation <= tolerance
        if converged or system.objective < best.objective:
            best = system
        if converged or out_of_time(f"solving, Newton step {steps}"):
            break
    toeplitz = program.lattice.nearest_toeplitz(best.point.toeplitz)
    point = Point(toeplitz, best.point.slack, best.fitted_multiplier)
    return Outcome(point.block(program), best.point, converged, steps)


def _until_stuck(path: Iterator[NewtonSystem], tolerance: float) -> Iterator[NewtonSystem]:
    """End a path once it has long stopped lowering the objective or the dual's violation."""
    lowest, least_violation, idle = math.inf, math.inf, 0
    for system in path:
        yield system
        idle += 1
        if system.objective < (1 - tolerance) * lowest:
            lowest, idle = system.objective, 0
        if system.gap <= tolerance and system.dual_violation < least_violation / 2:
            least_violation, idle = system.dual_violation, 0
        if idle == IDLE_STEPS:
            return


def _bold_path(system: NewtonSystem, lowest_gap: float) -> Iterator[NewtonSystem]:
    """Step until blocked, by the cone's boundary or by round-off."""
    with contextlib.suppress(np.linalg.LinAlgError):
        while following := _bold_step(system, lowest_gap):
            system = following
            yield system


def _bold_step(system: NewtonSystem, lowest_gap: float) -> NewtonSystem | None:
    """Predict and correct, with q as a variable of its own. It is fast, and now and then fails."""
    program, point = system.program, system.point
    single = system.complementarity > SINGLE_PRECISION_GAP * program.mean_weight * system.objective
    system.factorise(single=single)
    change = system.direction()
    # The second-order term that the predictor leaves in R Z, over the mean eigenvalue of R Z. It
    # tells how far a step can go as well as a search along the predictor does, at far less cost.
    left = change.toeplitz.dot(change.slack)
    bend = math.sqrt(abs(np.vdot(left, left.T)) * program.size) / system.complementarity
    aim = max(
        min(CENTRING * bend**2, MOST_CENTRING) * system.complementarity,
        INFEASIBILITY_SHARE * (system.gap * system.objective - system.complementarity),
        lowest_gap * system.objective,
    )
    margin = min(max(MARGIN * bend, MARGIN_RANGE[0]), MARGIN_RANGE[1])

    corrections = [change]
    for _ in range(CORRECTORS):
        corrections.append(system.direction(aim / program.size, corrections[-1]))
    lengths = (0.0, 0.0)
    while len(corrections) > 1 and min(lengths) < LONG_STEP:
        corrected = corrections.pop()
        if min(allowed := _lengths(point, corrected, margin)) > min(lengths):
            change, lengths = corrected, allowed
    if min(lengths) < BLOCKED:
        return None
    return NewtonSystem(program, _moved(point, change, *lengths))


def _cautious_path(system: NewtonSystem, lowest_gap: float) -> Iterator[NewtonSystem]:
    """Minimise one barrier after another. With q fitted to R, each step is a convex descent."""
    program = system.program
    centre = CAUTIOUS_REDUCTION * system.complementarity / program.size
    with contextlib.suppress(np.linalg.LinAlgError):
        while True:
            point = system.point._replace(multiplier=system.fitted_multiplier)
            fitted = NewtonSystem(program, point)
            fitted.factorise(single=False)
            change = fitted.direction(centre)
            primal, dual = _lengths(point, change, CAUTIOUS_MARGIN)
            while True:
                system = NewtonSystem(program, _moved(point, change, primal, dual))
                descent = fitted.barrier(centre) - system.barrier(centre)
                if descent >= 0 or primal < SHORTEST:
                    break
                primal /= 2
            yield system
            if descent < centre:
                lowest = lowest_gap * system.objective / program.size
                centre = max(CAUTIOUS_REDUCTION * centre, lowest)


def _lengths(point: Point, change: Point, margin: float) -> tuple[float, float]:
    """Return the primal and the dual step length, each short of the boundary by the margin."""

    def length(matrix: RealArray, direction: RealArray) -> float:
        step, lack = 1.0, margin
        while not is_definite(matrix + step / (1 - margin) * direction):
            step, lack = max(1 - lack, step / 2), RETREAT * lack
            if step < SHORTEST:
                return 0.0
        return step

    return length(point.toeplitz, change.toeplitz), length(point.slack, change.slack)


def _moved(point: Point, change: Point, primal: float, dual: float) -> Point:
    return Point(
        point.toeplitz + primal * change.toeplitz,
        point.slack + dual * change.slack,
        point.multiplier + dual * change.multiplier,
    )


def _cold_start(program: RealProgram) -> Point:
    """Return Z = W and about twice the best multiple of W⁻¹, a well-centred pair."""
    weight: RealArray = program.weight
    toeplitz = weight
    if program.mean_weight != 1:  # or else W, whose least eigenvalue is one, is the identity
        inverse = program.lattice.nearest_toeplitz(np.linalg.inv(weight))
        toeplitz = _lifted(inverse, 1 / np.linalg.norm(weight, 1))
    toeplitz = toeplitz / np.vdot(weight, toeplitz)
    # The best multiple balances the objective's two terms. Without noise, this finds it at once.
    signal = program.beams(fitted_multiplier(program, toeplitz)[0])
    toeplitz *= 2 * max(math.sqrt(np.vdot(signal, toeplitz.dot(signal))), 0.5)
    return Point(toeplitz, weight, fitted_multiplier(program, toeplitz)[0])


def _warm_start(program: RealProgram, start: Point, cold: Point) -> Point:
    """Blend in as much of the cold start as ``start`` is short of optimal for this program."""
    floor = LEAST_COLD_SHARE**3
    inside = Point(
        _lifted(start.toeplitz, floor / program.size), _lifted(start.slack, floor), start.multiplier
    )
    system = NewtonSystem(program, inside)
    share = min(max(system.gap, system.dual_violation, LEAST_COLD_SHARE), 1.0)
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
