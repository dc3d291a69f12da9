"""Which of some proposed atoms are sources, by least squares and the `Criterion`."""

from __future__ import annotations

import numpy as np

from gridless_aoa._clock import out_of_time
from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.detection import ENDLESS
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._fitting.rivals import may_have_rivals
from gridless_aoa._responses.manifold import no_points
from gridless_aoa._types import RealArray

ROUGH, ROUGH_STEPS = 0.05, 25
"""Of a trial's refinement, as in `LeastSquares.refine`."""

LOOKAHEAD = 3
"""In a crowd the first sources do not stand out, so this many that fail are passed."""

SAME_FIT = 1e-5
"""Residuals whose energies differ by a smaller share come from the same sources."""

SPANNED = 1e-8
"""An atom with less than this share of its energy outside a span adds nothing to it."""


def most_counted(squares: LeastSquares) -> int:
    """Return the most sources that leave something to test them by."""
    manifold = squares.manifold
    # Without the snapshots, only the residual's own scatter tells what chance can do.
    testable = max(manifold.outputs - (3 if squares.snapshots == ENDLESS else 1), 1)
    return min(manifold.capacity(squares.snapshots), testable)


def by_gain(
    squares: LeastSquares, points: RealArray, most: int, *, as_given: bool = False
) -> tuple[RealArray, RealArray]:
    """Order the points so that each explains most of what those before it leave.

    Or keep them ``as_given``, without those that add nothing. Return them, and the energy that is
    left before the first and after each.
    """
    pool, atoms = squares.manifold.pool, squares.manifold.atoms(points)
    gram, beams = atoms.conj().mT @ atoms, atoms.conj().mT @ squares.data
    least = SPANNED * gram.diagonal(0, -2, -1).real + 1e-300
    rows, energies = [], [squares.total]
    for _ in range(min(most, len(points))):
        norms = gram.diagonal(0, -2, -1).real
        inverses = (norms > least) / np.maximum(norms, least)
        gains = pool(np.vecdot(beams, beams).real * inverses, 1)
        if gains.max() <= 0:
            break
        rows.append(row := int((gains > 0).argmax() if as_given else gains.argmax()))
        energies.append(energies[-1] - gains[row])
        shares = gram[..., row, None] * inverses[..., row, None, None]
        gram, beams = (each - shares * each[..., row, None, :] for each in (gram, beams))
    return points[rows], np.array(energies)


def significant(
    squares: LeastSquares, criterion: Criterion, false_alarm: float, points: RealArray
) -> Projection:
    """Return the refined fit of those points that count as sources. The likeliest come first."""
    most = most_counted(squares)
    best = _leading(squares, criterion, false_alarm, *by_gain(squares, points, most))
    if best.energy <= squares.rounding or not may_have_rivals(squares, len(best) + 2):
        return best
    # On a small array, the atom that explains most may be where two sources' sidelobes meet.
    other = _leading(
        squares, criterion, false_alarm, *by_gain(squares, points, most, as_given=True)
    )
    return other if is_better(squares, criterion, other, best) else best


def is_better(
    squares: LeastSquares, criterion: Criterion, fit: Projection, other: Projection
) -> bool:
    """Whether a fit leaves less with as many sources, or wins the test with another number."""
    if len(fit) == len(other):
        return fit.energy < (1 - SAME_FIT) * other.energy - squares.rounding
    smaller, larger = sorted((fit, other), key=len)
    return (criterion.score(larger, smaller) > 1) == (larger is fit)


def _leading(
    squares: LeastSquares,
    criterion: Criterion,
    false_alarm: float,
    points: RealArray,
    energies: RealArray,
) -> Projection:
    """Return the refined fit of the first few points, given what each number of them leaves."""
    logs = np.log(np.maximum(energies, max(1e-14 * squares.total, squares.unmodelled)))
    # The test for white noise, at the points as they are, says where to begin. If they leave more
    # than that, as errors of the model do, the test of one snapshot does.
    for structure in 0.0, 1.0:
        ratios = [squares.threshold(k + 1, false_alarm, structure) for k in range(len(points))]
        count = int(np.argmin(logs + np.cumsum(np.log1p([0, *ratios]))))
        if squares.snapshots < ENDLESS and not squares.structure(squares.at(points[:count])):
            break
    if count == 0 and len(points):  # the first source needs only to beat white noise
        count = int(logs[0] - logs[1] > np.log1p(squares.threshold(1, false_alarm)))
    best = _pruned(squares, criterion, squares.refine(points[:count], ROUGH, ROUGH_STEPS))
    failures = 0
    while count < len(points) and failures < LOOKAHEAD and best.energy > squares.rounding:
        if len(best) and out_of_time(f"looking for source {count + 1}"):
            break
        count += 1
        trial = squares.refine(points[:count], ROUGH, ROUGH_STEPS)
        if criterion.score(trial, best) > 1:
            best, failures = _pruned(squares, criterion, trial), 0
        else:
            failures += 1
    return squares.refine(best)


def grown(squares: LeastSquares, fit: Projection) -> Projection:
    """Add the residual's highest beam, and refine roughly."""
    start = np.concatenate([fit.points, fit._summit[0][..., None, :]], axis=-2)
    return squares.refine(start, ROUGH, ROUGH_STEPS)


def highest_beams(squares: LeastSquares, criterion: Criterion, count: int | None) -> Projection:
    """Fit one highest beam after another: so many, or those that count as sources."""
    best = fit = squares.at(no_points(squares.manifold))
    most = most_counted(squares) if count is None else count
    while len(fit) < min(most, len(best) + LOOKAHEAD):
        fit = grown(squares, fit)
        best = fit if count or criterion.score(fit, best) > 1 else best
    return best if count else _pruned(squares, criterion, best)


def _pruned(squares: LeastSquares, criterion: Criterion, fit: Projection) -> Projection:
    """Drop the weakest source for as long as the others can do without it."""
    while len(fit) > 1:
        rest = np.delete(fit.points, criterion.scores(fit).argmin(), axis=0)
        steps = ROUGH_STEPS * (8 if fit.energy <= squares.rounding else 1)
        if criterion.score(fit, smaller := squares.refine(rest, ROUGH, steps)) > 1:
            break
        fit = smaller
    return fit
