"""Other sets of atoms that span what a fit's atoms span.

On a small, sparse array one atom can be nearly a combination of a few others, though it resembles
none of them. No scan of the residual or of a single source shows it.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.peaks import SCAN_SHARE, climb_peaks
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

CROWDED = 0.2
"""Below this ratio of unknowns to data, a wrong fit leaves a peak or much energy."""

WITHIN = 0.9
"""An atom with this share of its energy in a span lies in it."""

REPEATED = 0.99
"""Atoms with a higher squared correlation are one peak, or its alias."""

STARTS, MOST_SETS, REFINED = 96, 1000, 3
"""So many scan points are climbed, so many sets compared, and so many of those refined."""


def may_have_rivals(squares: LeastSquares, count: int) -> bool:
    """Whether so many atoms span enough of a narrow band's space to hold another."""
    return count > 1 and squares.manifold.bins == 1 and squares.load(count) > CROWDED


def rival_fits(
    squares: LeastSquares, fit: Projection, count: int, span: ComplexArray | None = None
) -> list[Projection]:
    """Return the best fits of ``count`` atoms from the span, each with one that ``fit`` lacks.

    ``span`` has orthonormal columns, and is that of the fit's own atoms by default.
    """
    manifold = squares.manifold
    others = _spanned(manifold, np.linalg.qr(fit.atoms)[0] if span is None else span, fit)
    while len(others) and math.comb(len(fit) + len(others), count) > MOST_SETS:
        others = others[:-1]
    if len(others) == 0:
        return []
    pool = np.vstack([fit.points, others])
    sets = np.array(list(itertools.combinations(range(len(pool)), count)))
    sets = sets[sets[:, -1] >= len(fit)]
    bases = np.linalg.qr(manifold.atoms(pool).T[sets].mT)[0]
    explained = (np.abs(bases.conj().mT @ squares.data) ** 2).sum(axis=(1, 2))
    return [squares.refine(pool[sets[row]], 1e-2, 50) for row in np.argsort(-explained)[:REFINED]]


def _spanned(manifold: Manifold, span: ComplexArray, fit: Projection) -> RealArray:
    """Return the points outside the sources' beams whose atoms lie in the span, the best first."""
    power = manifold.scan(span)
    cells = np.flatnonzero(power > SCAN_SHARE * WITHIN)
    starts = manifold.grid()[cells[np.argsort(-power[cells])]]
    starts = starts[apart(manifold, starts, fit.points).all(axis=1)][:STARTS]
    if len(starts) == 0:
        return starts
    peaks, heights = climb_peaks(manifold, span, starts, 1e-4)
    peaks = peaks[np.argsort(-heights)[: np.count_nonzero(heights > WITHIN)]]
    atoms = manifold.atoms(np.vstack([fit.points, peaks]))
    atoms /= np.linalg.norm(atoms, axis=0) + 1e-150
    repeats = np.tril(np.abs(atoms.conj().T @ atoms) ** 2 > REPEATED, -1)
    return peaks[~repeats[len(fit) :].any(axis=1)]


def apart(manifold: Manifold, points: RealArray, others: RealArray) -> BoolArray:
    """Mark each of ``points`` that is over a beamwidth from each of ``others``."""
    return manifold.separations(points[:, None], others) > 1
