"""The dual polynomial ``‖Qᴴ b(x)‖``, and its peaks. Heights are its squares."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._convex.dictionary import Dictionary
from gridless_aoa._fitting.descent import damped_step
from gridless_aoa._fitting.peaks import beam_power, high_points
from gridless_aoa._responses.kronecker import beams_at
from gridless_aoa._responses.steered import SteeredBeams
from gridless_aoa._spaces.space import SCAN_STEP
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

SCAN_SHARE = 0.4
"""The nearest scan point has this share of a peak's height. A dual can weight the array's edges,
which makes its peaks up to three times sharper than a beam."""

NEAR_THE_TOP = 0.98
"""Peaks below this share of the highest, and of one, are of no interest."""

THOROUGH_VALUES = 2**17
"""Starts times sensors. Within this, a thorough search climbs from every high scan point."""

DIFFERENCE = 1e-5
"""The step of the differences that give the curvature, as a share of the longest step."""

SAME_PEAK = 1e-4
"""In squared beamwidths."""

MOST_STEPS, LEAST_RISE = 30, 1e-11


class Polynomial:
    """``‖dualᴴ b(x)‖`` over the atoms b of a dictionary."""

    def __init__(self, dictionary: Dictionary, dual: ComplexArray) -> None:
        self.manifold, self._factor = dictionary.manifold, dictionary.network.adjoint(dual)
        manifold, self._beams = self.manifold, None
        if dictionary.is_plane_waves and not manifold.factors:
            self._beams = SteeredBeams(manifold.coordinates, manifold.lattice, self._factor)

    def __call__(self, points: RealArray) -> RealArray:
        if self._beams is None and not self.manifold.factors:
            return np.sqrt(beam_power(self.manifold, self._factor, points))
        return np.sqrt(self.gradients(points)[0])

    def gradients(self, points: RealArray) -> tuple[RealArray, RealArray]:
        """Return the heights, and their ``(K, unknowns)`` rates of growth."""
        if self.manifold.factors:
            both = beams_at(self.manifold, self._factor, points)
            products = np.vecdot(both[:, :1], both).real
            return products[:, 0], 2 * products[:, 1:]
        if self._beams is not None:
            both = self._beams(points)
            products = np.vecdot(both[:, :1], both).real / len(self._factor)
            rates = self.manifold.space.tangents(points) @ products[:, 1:, None]
            return products[:, 0], 2 * rates[..., 0]
        atoms, slopes = self.manifold.slopes(points)
        shape, rows = (len(points), self.manifold.unknowns), self._factor.conj().T
        norms, beams = np.vecdot(atoms.T, atoms.T).real + 1e-300, (rows @ atoms).T
        heights = np.vecdot(beams, beams).real / norms
        rates = np.vecdot(beams[:, None], (rows @ slopes).T.reshape(*shape, len(rows))).real
        growth = np.vecdot(atoms.T[:, None], slopes.T.reshape(*shape, len(atoms))).real
        return heights, 2 * (rates - heights[:, None] * growth) / norms[:, None]

    def curvatures(self, points: RealArray, gradients: RealArray) -> RealArray:
        """Return the heights' ``(K, unknowns, unknowns)`` curvature downward."""
        space = self.manifold.space
        lengths = np.broadcast_to(DIFFERENCE * space.longest_steps, gradients.shape)
        lengths = np.where(space.held(points, lengths), -lengths, lengths)
        starts = points.repeat(space.unknowns, axis=0)
        steps = (lengths[..., None] * np.eye(space.unknowns)).reshape(len(starts), space.unknowns)
        moved = space.move(starts, steps)
        # The steps of `move` may have other axes there, so the gradients are carried back.
        carried = space.tangents(starts) @ np.linalg.pinv(space.tangents(moved))
        there = (carried @ self.gradients(moved)[1][..., None]).reshape(
            *lengths.shape, space.unknowns
        )
        curvatures = (gradients[:, None] - there) / lengths[..., None]
        return (curvatures + curvatures.mT) / 2

    def peaks(self, known: RealArray, *, thorough: bool) -> tuple[RealArray, RealArray]:
        """Return the peaks that come near the highest or near one, and their heights, in order.

        ``known`` are points that may be among them. Unless it is ``thorough``, the search does not
        look between those, nor for a second peak within a beamwidth of another.
        """
        manifold = self.manifold
        starts, power = high_points(manifold, self._factor, SCAN_SHARE)
        top = max(float(power.max()), 1.0)
        cells = power >= min(SCAN_SHARE * top, power.max())
        starts = starts[cells]
        if not thorough or len(starts) * manifold.response.sensors > THOROUGH_VALUES:
            starts = starts[self._summits(starts, power[cells])]
        if not thorough and len(known):
            starts = starts[
                manifold.separations(starts[:, None], known).min(axis=1) > SCAN_STEP**2 / 2
            ]
        points, heights = self._climbed(np.vstack([known, starts]), top)
        order = np.argsort(-heights)
        order = order[heights[order] >= min(NEAR_THE_TOP, heights.max())]
        kept = []
        while len(order):
            kept.append(order[0])
            order = order[manifold.separations(points[order], points[order[0]]) > SAME_PEAK]
        return points[kept], heights[kept]

    def _summits(self, points: RealArray, power: RealArray) -> BoolArray:
        """Mark the scan points that are no lower than their neighbours."""
        from scipy.spatial import KDTree

        values, axes = np.linalg.eigh(self.manifold.space.sharpness)
        places = points @ axes * np.sqrt(np.maximum(values, 1e-3 * values[-1]))
        around = min(3**self.manifold.unknowns, 27)
        rows = KDTree(places).query(places, around, distance_upper_bound=1.5 * SCAN_STEP)[1]
        return power >= np.append(power, 0)[rows].max(axis=1)

    def _climbed(self, points: RealArray, top: float) -> tuple[RealArray, RealArray]:
        """Take Newton steps upward from each point, for as long as it may come near the top."""
        manifold, space = self.manifold, self.manifold.space
        heights, gradients = self.gradients(points)
        tangents = space.tangents(points)
        widths = 1 / np.sqrt(np.vecdot(tangents @ space.sharpness, tangents) + 1e-300)
        reach = SCAN_STEP / 2 * math.sqrt(space.unknowns)
        hopes = reach * np.linalg.norm(gradients * widths, axis=1)
        active = np.flatnonzero(heights + hopes >= NEAR_THE_TOP * min(top, 1.0, heights.max()))
        dampings = np.full((len(points), 1), 1e-6)
        for _ in range(MOST_STEPS):
            here, gradient = points[active], gradients[active]
            curvature = definite(self.curvatures(here, gradient))
            steps = damped_step(manifold, here[:, None], gradient, curvature, dampings[active])[
                :, 0
            ]
            rises = np.abs(np.vecdot(steps, gradient))
            hopeful = heights[active] + 2 * rises >= NEAR_THE_TOP * min(heights.max(), 1.0)
            moving = hopeful & (rises > LEAST_RISE * heights.max())
            if not moving.any():
                break
            active, trial = active[moving], manifold.move(here[moving], steps[moving])
            model = self.gradients(trial)
            rose = model[0] > heights[active]
            for kept, new in zip((points, heights, gradients), (trial, *model), strict=True):
                kept[active[rose]] = new[rose]
            damping = dampings[active]
            dampings[active] = np.where(rose[:, None], damping / 10, np.maximum(8 * damping, 1))
        return points, heights


def definite(curvatures: RealArray) -> RealArray:
    """Turn each negative eigenvalue around, so that a Newton step leads away from a saddle."""
    values, vectors = np.linalg.eigh(curvatures)
    return (vectors * np.abs(values)[..., None, :]) @ vectors.mT
