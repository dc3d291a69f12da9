"""Grating lobes: distant points whose atoms could stand in for a source's own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.peaks import SAME_ATOM, SCAN_SHARE, climb_peaks, correlations
from gridless_aoa._fitting.projection import Projection
from gridless_aoa._fitting.rivals import apart, may_have_rivals, rival_fits
from gridless_aoa._fitting.separable import SeparableProjection, project
from gridless_aoa._responses.kronecker import split
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import BoolArray, ComplexArray, IntArray, RealArray

MAIN_LOBE = 4.0
"""Squared beamwidths from a peak to the foot of its lobe."""

LOBE_CORRELATION = 0.5
"""A peak whose atom correlates less with the source's is noise or another source, not a lobe."""

ABOUT_AS_WELL = 5.0
"""A lobe whose log-likelihood is within this of the source's, odds of 150 to 1, is reported."""

MOST_LOBES = 8
"""Of each source. A heavily aliased array has more, and the result then says so."""

RIPPLE, MOST_RIPPLES = 1.0, 48
"""The same two, where the sensors' gains differ. A beam may then have several peaks of its own."""

TEMPTING = 0.75
"""A lobe that loses less than this share of what its atom's mismatch would cost is tried."""

OWN_IMAGE = 0.01
"""In radians: a source this near its mirror image is that image."""

ROUGH_CLIMB = 2e-3
MOST_SWAPS = 8


@dataclass(frozen=True, eq=False)
class Lobes:
    """One row for each lobe found.

    ``owners`` numbers the sources of all frames in C order. ``losses`` is how much more energy the
    lobe leaves than its owner, with the other sources held still, and ``mismatches`` is the part
    of the owner's energy that the lobe's atom cannot imitate.
    """

    owners: IntArray
    points: RealArray
    losses: RealArray
    mismatches: RealArray
    exact: BoolArray

    def plausible(self, noise: RealArray) -> BoolArray:
        """Mark the lobes that fit about as well, given the noise variance at each source."""
        return self.exact | (self.losses < ABOUT_AS_WELL * noise.ravel()[self.owners])

    def tempting(self, noise: RealArray) -> BoolArray:
        """Mark the lobes that might fit better once the other sources have moved too."""
        return self.losses < TEMPTING * self.mismatches + ABOUT_AS_WELL * noise.ravel()[self.owners]


def find_lobes(manifold: Manifold, fit: Projection, noise: RealArray) -> Lobes:
    """Scan each source's own part of the data for other peaks nearly as high as its own."""
    if isinstance(fit, SeparableProjection):
        return _axis_by_axis(manifold, fit, noise)
    points = fit.points.reshape(-1, fit.points.shape[-1])
    signals = _own_signals(fit)
    weights = np.vecdot(signals[..., 0], signals[..., 0]).real + 1e-300
    own = manifold.pool(fit.gram.diagonal(0, -2, -1).real * fit._strengths, 1).ravel()
    least = SCAN_SHARE * np.maximum(
        0.9 * own - ABOUT_AS_WELL * noise.ravel(), LOBE_CORRELATION * own
    )
    owners, starts = _starts(manifold, points, manifold.scan(signals), least)
    if len(owners) == 0:
        return _no_lobes(points)
    peaks, heights = climb_peaks(manifold, signals[owners], starts, ROUGH_CLIMB)
    alike = correlations(manifold, peaks, points[owners], weights[owners])
    # Most lobes clearly lose, and only the others need their exact place.
    slack = (TEMPTING * (1 - alike) + 3 * ROUGH_CLIMB) * own[owners]
    close = own[owners] - heights < slack + ABOUT_AS_WELL * noise.ravel()[owners]

    def distances(first: RealArray, second: RealArray) -> RealArray:
        return np.linalg.norm(manifold.space.offsets(first, second), axis=-1)

    reach = distances(starts, points[owners]) / 2  # a climb that ends nearer has found the source
    close &= distances(peaks, points[owners]) > reach
    if not close.any():
        return _no_lobes(points)
    owners, reach = owners[close], reach[close]
    peaks, heights = climb_peaks(manifold, signals[owners], peaks[close], 1e-12)
    alike = correlations(manifold, peaks, points[owners], weights[owners])
    stayed_away = distances(peaks, points[owners]) > reach
    kept = stayed_away & (alike > LOBE_CORRELATION) & ~_repeats(manifold, owners, peaks)
    owners, alike, own = owners[kept], alike[kept], own[owners[kept]]
    return Lobes(owners, peaks[kept], own - heights[kept], (1 - alike) * own, alike > SAME_ATOM)


def _axis_by_axis(manifold: Manifold, fit: SeparableProjection, noise: RealArray) -> Lobes:
    """A lobe of a product is a lobe of a factor. There, each source is a frame of its own."""
    each, first = [], 0
    energies = fit.gram.diagonal().real * fit._strengths
    for axis, (factor, own) in enumerate(split(manifold.factors, fit.points)):
        atoms = factor.atoms(own).T
        atoms *= np.sqrt(energies / (np.vecdot(atoms, atoms).real + 1e-300))[:, None]
        alone = project(factor, (atoms + fit._marginals[axis])[..., None], own[:, None])
        lobes = find_lobes(factor, alone, noise)
        points = fit.points[lobes.owners]
        points[:, first : (first := first + own.shape[1])] = lobes.points
        each.append((lobes.owners, points, lobes.losses, lobes.mismatches, lobes.exact))
    return Lobes(*map(np.concatenate, zip(*each, strict=True)))


def _no_lobes(points: RealArray) -> Lobes:
    return Lobes(np.empty(0, int), points[:0], np.empty(0), np.empty(0), np.empty(0, bool))


def _own_signals(fit: Projection) -> ComplexArray:
    """Return the data less the other sources, matched to each source's amplitudes."""
    sizes = np.sqrt(fit._strengths)[..., None, :] + 1e-150
    signals = fit.atoms * sizes + fit._pulls / sizes
    frames = fit.points.ndim - 2
    signals = signals.transpose(*range(frames), -1, *range(frames, signals.ndim - 1))
    return signals.reshape(-1, *signals.shape[frames + 1 :], 1)


def _starts(
    manifold: Manifold, points: RealArray, power: RealArray, least: RealArray
) -> tuple[IntArray, RealArray]:
    """Pick each source's highest scan points, one a lobe, outside its main lobe."""
    owners, cells = (power > least[:, None]).nonzero()
    candidates, heights = manifold.grid().take(cells, axis=0), power[owners, cells]
    picked_owners, picked = [owners[:0]], [candidates[:0]]
    latest = points.copy()
    lobe, most = (RIPPLE, MOST_RIPPLES) if manifold.response.rippled else (MAIN_LOBE, MOST_LOBES)
    for _ in range(most):
        far = manifold.separations(candidates, latest.take(owners, axis=0)) > lobe
        if not far.any():
            break
        order = np.flatnonzero(far)[np.lexsort((-heights[far], owners[far]))]
        owners, candidates, heights = owners[order], candidates[order], heights[order]
        sources, best = np.unique(owners, return_index=True)
        latest[sources] = candidates[best]
        picked_owners.append(sources)
        picked.append(candidates[best])
    if (mirrors := manifold.space.mirror_starts(points)) is not None:
        distinct = np.linalg.norm(mirrors - points, axis=-1) > OWN_IMAGE
        picked_owners.append(np.flatnonzero(distinct))
        picked.append(mirrors[distinct])
    return np.concatenate(picked_owners), np.concatenate(picked)


def _repeats(manifold: Manifold, owners: IntArray, peaks: RealArray) -> BoolArray:
    order = np.argsort(owners, kind="stable")
    repeated = np.zeros(len(owners), bool)
    for gap in range(1, np.bincount(owners).max()):
        first, second = order[:-gap], order[gap:]
        close = np.linalg.norm(manifold.space.offsets(peaks[first], peaks[second]), axis=-1) < 1e-4
        repeated[second] |= close & (owners[first] == owners[second])
    return repeated


def settle(squares: LeastSquares, fit: Projection) -> tuple[Projection, Lobes]:
    """Move each source to whichever of its lobes fits best, and return the lobes that remain."""
    manifold = squares.manifold
    for swaps in range(MOST_SWAPS + 1):
        noise = np.full(len(fit), squares.noise_variance(fit))
        lobes = find_lobes(manifold, fit, noise + fit.energy / manifold.outputs)
        better = _better_lobe(squares, fit, lobes, noise) if swaps < MOST_SWAPS else None
        if better is None and may_have_rivals(squares, len(fit)):
            for rival in rival_fits(squares, fit, len(fit)):
                if rival.energy < fit.energy - noise[0] and swaps < MOST_SWAPS:
                    better = squares.refine(rival)
                    break
                lobes = _with_rival(squares, lobes, fit, rival)
        if better is None:
            break
        fit = better
    return fit, lobes


def _with_rival(squares: LeastSquares, lobes: Lobes, fit: Projection, rival: Projection) -> Lobes:
    """Add the places to which another set moves some sources, as lobes of those sources."""
    moved = apart(squares.manifold, fit.points, rival.points)
    owners, points = np.flatnonzero(moved.all(axis=1)), rival.points[moved.all(axis=0)]
    owners, points = owners[: len(points)], points[: len(owners)]
    listed = ~apart(squares.manifold, points, lobes.points) & (owners[:, None] == lobes.owners)
    loss, new = rival.energy - fit.energy, ~listed.any(axis=1)
    losses = np.where(listed.any(axis=0), np.minimum(lobes.losses, loss), lobes.losses)
    count = np.count_nonzero(new)
    return Lobes(
        np.append(lobes.owners, owners[new]),
        np.vstack([lobes.points, points[new]]),
        np.append(losses, np.full(count, loss)),
        np.append(lobes.mismatches, np.zeros(count)),
        np.append(lobes.exact, np.full(count, rival.energy <= squares.rounding)),
    )


def _better_lobe(
    squares: LeastSquares, fit: Projection, lobes: Lobes, noise: RealArray
) -> Projection | None:
    if len(lobes.owners) == 0:
        return None
    preference = squares.manifold.space.preference
    lead = preference(lobes.points) - preference(fit.points[lobes.owners])
    preferred = lobes.exact & (lead > 1e-6)
    rows = np.flatnonzero(preferred | (lobes.tempting(noise) & ~lobes.exact))
    for row in rows[np.argsort(np.where(preferred, -1 - lead, lobes.losses / squares.total)[rows])]:
        points = fit.points.copy()
        points[lobes.owners[row]] = lobes.points[row]
        trial = squares.refine(points)
        loss = trial.energy - fit.energy
        margin = 1e-3 * noise[0] + squares.rounding
        if loss < (margin if preferred[row] else -margin):
            return trial
        moved = squares.manifold.separations(trial.points[lobes.owners[row]], lobes.points[row])
        if moved < 1:
            lobes.losses[row] = min(lobes.losses[row], loss)
    return None
