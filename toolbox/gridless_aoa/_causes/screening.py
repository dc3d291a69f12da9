"""Which of many frames may have a cause, from the first step of each correction."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gridless_aoa._causes.channels import MOST_FAULTY, channel_shares
from gridless_aoa._causes.evidence import HINT, MOST_TRUE, POOR, is_lost, is_sound, least_share
from gridless_aoa._causes.order import likeliest_orders, may_be_misordered
from gridless_aoa._causes.wavenumber import can_stretch, first_step, is_cheap, stretched_beams
from gridless_aoa._fitting.algebra import orthonormal
from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.projection import (
    Projection,
    energies_of,
    frame_energies,
    principal_signals,
    strongest,
)
from gridless_aoa._fitting.selection import ROUGH, ROUGH_STEPS, grown
from gridless_aoa._types import BoolArray, RealArray

FIRST_STEP = 0.9
"""A first step removes at least this share, in decibels, of what a significant correction must."""


def may_have_cause(squares: LeastSquares, fit: Projection, false_alarm: float) -> BoolArray:
    """Mark the frames that need a search of their own for the likeliest cause."""
    unsound, manifold = ~is_sound(squares, fit), squares.manifold
    if not unsound.any():
        return unsound
    # A lone source's fit is poor at any low SNR, and only the cheap tests are worth that chance.
    lost, several = is_lost(squares, fit), len(fit) > 1
    marked = several & (energies_of(fit) > POOR * squares.total) | (squares.structure(fit) > 0)
    counts = range(1, min(len(fit), MOST_TRUE + 1))
    fits = [*(squares.refine(strongest(fit, k), ROUGH, ROUGH_STEPS) for k in counts), fit]
    for each in fits:
        marked |= _gains_much(squares, each, false_alarm)
    if (tried := may_be_misordered(squares, fit, lost)).any():
        marked |= tried & _fits_other_order(squares, fit, false_alarm)
    if lost.any() and can_stretch(manifold):
        if not is_cheap(manifold):
            return unsound & (marked | several & lost)
        highest = np.max([beams.max(axis=(0, -1)) for beams in stretched_beams(squares)], axis=0)
        marked |= lost & (squares.total - highest <= (1 - HINT) * energies_of(fits[0]))
    return unsound & marked


def _gains_much(squares: LeastSquares, fit: Projection, false_alarm: float) -> BoolArray:
    """Mark where a first step goes most of the way to a significant correction."""
    manifold = squares.manifold
    spare = manifold.outputs - len(fit) * (1 + manifold.unknowns / 2)
    worst = enumerate(_worst_channels(squares, fit), 1)
    steps = [(k, math.comb(manifold.outputs, k), share) for k, share in worst]
    if can_stretch(manifold):
        steps.append((1, 1, first_step(manifold, fit)[1]))
    marked = np.zeros(len(fit.points), bool)
    for unknowns, trials, share in steps:
        left = least_share(max(spare - unknowns, 0.5), unknowns, false_alarm / trials)
        marked |= 1 - share < left**FIRST_STEP
    return marked


def _worst_channels(squares: LeastSquares, fit: Projection) -> Iterator[RealArray]:
    """Yield the share of the misfit that goes with the worst channel, the worst two, and so on.

    The points may move too, to first order: a faulty channel has pulled them toward itself.
    """
    order = np.argsort(-channel_shares(squares, fit))[:, :MOST_FAULTY, None]
    misfit = fit.residual @ principal_signals(fit)[0]
    basis = orthonormal(np.concatenate([fit.atoms, fit.free_slopes], axis=-1))
    left = misfit - basis @ (basis.conj().mT @ misfit)
    moved, whole = (frame_energies(squares.manifold, each) for each in (misfit - left, misfit))
    rows, worst = (np.take_along_axis(each, order, axis=1) for each in (basis, left))
    free = (1 + 1e-9) * np.eye(order.shape[1]) - rows @ rows.conj().mT
    for size in range(1, order.shape[1] + 1):
        solved = np.linalg.solve(free[:, :size, :size], worst[:, :size])
        yield (moved + (worst[:, :size].conj() * solved).real.sum(axis=(1, 2))) / (whole + 1e-300)


def _fits_other_order(squares: LeastSquares, fit: Projection, false_alarm: float) -> BoolArray:
    """Two sources often hint at another order. There, one source must do as well as both."""
    orders, hinted = likeliest_orders(squares)
    if len(fit) == 2 and hinted.any():
        allowed = Criterion(squares, false_alarm).needed(fit, 1) + energies_of(fit)
        ranks, frames = np.nonzero(hinted)
        data = squares.data[frames[:, None], orders[ranks, frames]]
        wider = LeastSquares(squares.manifold, data, squares.snapshots)
        lone = grown(wider, wider.at(fit.points[frames, :0]))
        hinted[ranks, frames] = energies_of(lone) <= allowed[frames]
    return np.asarray(hinted.any(axis=0))
