"""Takes out the delay, the phase and the gain that a commodity receiver adds to each packet.

Three models compete on a few packets, by what the same number of paths leaves. The packets are
synchronised. Or they are shifted copies of one response. Or they share only their paths.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridless_aoa._arrays.sounder import Sounder
from gridless_aoa._channels.model import Offsets
from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.detection import noise_peak
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.projection import Projection, amplitudes_in, energy_of
from gridless_aoa._fitting.pursuit import pursue, strongest_in_beam, with_peaks
from gridless_aoa._fitting.scattering import scattering_of
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._responses.kronecker import khatri_rao, product_of, split
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.product_scan import beams_along, powers_of
from gridless_aoa._spaces.angles import shortest_offsets
from gridless_aoa._types import ComplexArray, RealArray

TRIED_PACKETS, MOST_PATHS = 8, 12
"""The models are compared on so many packets, with at most so many paths."""

FADED = 1
"""So many paths more than one packet shows are fitted."""

BLOCK_VALUES, NEWTON_STEPS, ROUNDS, MOST_ROUNDS = 2**20, 4, 2, 40

SETTLED, PRECISION = 0.05, 1e-12
"""An alignment stops when it gains less log-likelihood, or a smaller share of the energy."""

CHANGING, DECISIVE = 0.1, 0.75
"""Packets are no copies if they differ by more than the first share of their energy, beyond their
noise. They are, if shifts remove the second share of their differences: a path that fades beside
another looks only half like a shift."""

MOST_GAIN = 4.0
"""A faint packet is raised by at most this factor, since its noise rises with it."""

JITTER = 0.05
"""In resolutions, rms. Coherent packets whose delays stray less from a straight line hold moving
paths, and were not shifted."""

SCATTERED, STEADY = 0.3, 20.0
"""A path's phase is the receiver's if no Doppler shift explains this share of its energy, and if
that is so many times what varies in its modulus."""

Matched = Callable[[ComplexArray], ComplexArray]
"""From ``(antennas, tones, packets)`` to ``(packets, rows, tones)``: products with some atoms."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """``matched`` is None for synchronised packets."""

    fit: Projection
    cost: float
    matched: Matched | None


def packet_offsets(
    sounder: Sounder, manifold: Manifold, response: ComplexArray, *, certain: bool
) -> Offsets | None:
    """Return each packet's offsets, unless they have none. If ``certain``, they have some."""
    arrays, layout = len(sounder.arrays), response.shape[len(sounder.arrays) + 1 :]
    if math.prod(layout) < 2:
        return None
    packets = response.reshape(-1, len(sounder.tones.values), math.prod(layout))
    aligner = _Aligner(sounder, manifold.factors[:arrays])
    energies = np.einsum("afp,afp->p", packets.real, packets.real)
    few = np.unique(np.linspace(0, len(energies) - 1, TRIED_PACKETS).astype(int))
    strongest = packets[..., [few[energies[few].argmax()]]]
    scale = float(np.abs(strongest).max()) or 1.0
    best = aligner.best_trial(packets[..., few] / scale, strongest / scale, certain=certain)
    if best is None or (best.matched is None and sounder.times is None):
        return None
    shifts: RealArray = np.zeros(len(energies))
    if best.matched is not None:
        shifts = aligner.shifts(packets, best.matched, scale)[0]
    gains = amplitudes_in(best.fit, aligner.undone(packets, shifts).reshape(-1, len(shifts)))
    shifts, turns = shifts.reshape(layout), np.ones(layout, complex)
    if sounder.times is not None:
        stray = _detrended(sounder.times.values, shifts).std() * aligner.span
        series = gains[np.argsort(-best.fit.contributions)].reshape(len(gains), layout[0], -1)
        if certain or _are_incoherent(manifold.factors[-1], series / scale, stray > JITTER):
            # Automatic gain control scales all paths alike.
            weights = 1 / np.abs(best.fit.inverse_gram.diagonal())
            sizes = np.sqrt(weights @ np.abs(gains / scale) ** 2)
            sizes = np.maximum(sizes / np.median(sizes), 1 / MOST_GAIN)
            turns = (np.exp(1j * np.angle(series[0])).ravel() * sizes).reshape(layout)
        elif stray <= JITTER:
            return None
    return Offsets((shifts - np.median(shifts)) / sounder.tones.step, turns)


class _Aligner:
    """Shifts are in cycles for each step between tones."""

    def __init__(self, sounder: Sounder, arrays: tuple[Manifold, ...]) -> None:
        self._axis = axis = sounder.tones
        self._tones = axis.manifold((-0.5 / axis.step, 0.5 / axis.step))
        self._manifold = product_of([*arrays, axis.manifold()], [""] * (len(arrays) + 1))
        self.span = float(axis.places[-1])

    def undone(self, packets: ComplexArray, shifts: RealArray) -> ComplexArray:
        return packets * self._axis.waves(-shifts / self._axis.step) if shifts.any() else packets

    def best_trial(
        self, packets: ComplexArray, strongest: ComplexArray, *, certain: bool
    ) -> _Trial | None:
        """Return the model that leaves the least, unless no packet shows a path."""
        squares, pilot = self._fitted(strongest)
        if len(pilot) == 0:
            return None
        scattering = scattering_of(squares, pilot)
        variances = scattering.variances(pilot.points) + squares.unmodelled
        noise, count = float(variances.min()), len(pilot) + FADED
        # In noise alone, a shift gains as much as the highest of all delays holds.
        chance = (packets.shape[-1] - 1) * noise_peak(self._tones, 1, 0.5)
        floor, price = scattering.floor, chance * float(variances.max())
        trials = [] if certain else [self._trial(packets, count, None, 0.0)]
        shifts, gain = self.shifts(packets, _like(strongest))
        if certain or gain > chance * floor:
            shifts, matched = self._as_copies(packets, shifts)
            aligned, white = self.undone(packets, shifts), floor * packets[..., 1:].size
            before, after = (_principal(each)[1] for each in (packets, aligned))
            if after - white < CHANGING * energy_of(packets):
                trials.append(self._trial(aligned, count, matched, price))
                if before - after > max(chance * floor, DECISIVE * (before - white)):
                    return trials[-1]
        shifts, gain = self.shifts(packets, matched := self._on_paths(pilot, noise))
        if certain or gain > price:
            shifts, matched = self._as_paths(packets, shifts, matched)
            trials.append(self._trial(self.undone(packets, shifts), count, matched, 2 * price))
        return min(trials, key=lambda trial: trial.cost)

    def shifts(
        self, packets: ComplexArray, matched: Matched, scale: float = 1.0
    ) -> tuple[RealArray, float]:
        """Return the shift at which each packet matches best, and the energy that they gain."""
        size = max(BLOCK_VALUES // (packets.shape[1] * MOST_PATHS), 1)
        blocks = range(0, packets.shape[-1], size)
        each = [self._climbed(matched(packets[..., k : k + size] / scale)) for k in blocks]
        shifts, gains = (np.concatenate(part) for part in zip(*each, strict=True))
        return shifts, float(gains.sum())

    def _climbed(self, rows: ComplexArray) -> tuple[RealArray, RealArray]:
        shifts = self._tones.grid()[powers_of(beams_along(self._tones, rows)).argmax(axis=1), 0]
        rates, reach = -2j * np.pi * self._tones.coordinates, 1 / 4 / self.span
        for _ in range(NEWTON_STEPS):
            waves = np.exp(rates * shifts[:, None, None]) * rates ** np.arange(3)
            beam, slope, bend = np.moveaxis(rows @ waves, -1, 0)
            curvature = np.abs((np.vecdot(slope, slope) + np.vecdot(beam, bend)).real) + 1e-300
            shifts += (np.vecdot(beam, slope).real / curvature).clip(-reach, reach)
        still = rows.sum(axis=-1)
        return shortest_offsets(shifts), (np.vecdot(beam, beam) - np.vecdot(still, still)).real

    def _squares(self, packets: ComplexArray) -> LeastSquares:
        data = packets.reshape(-1, packets.shape[-1]).astype(complex)
        return LeastSquares(self._manifold, data, data.shape[1], PRECISION)

    def _fitted(
        self, packets: ComplexArray, count: int | None = None
    ) -> tuple[LeastSquares, Projection]:
        squares = self._squares(packets)
        criterion = Criterion(squares, FALSE_ALARM)
        count = count and min(count, self._manifold.capacity(1))
        fit = pursue(squares, criterion, count, MOST_PATHS)
        return squares, fit if len(fit) else with_peaks(squares, criterion, fit)

    def _trial(
        self, packets: ComplexArray, count: int, matched: Matched | None, price: float
    ) -> _Trial:
        fit = self._fitted(packets, count)[1]
        return _Trial(fit, fit.energy + price, matched)

    def _as_copies(self, packets: ComplexArray, shifts: RealArray) -> tuple[RealArray, Matched]:
        """Align the packets with their principal component, and find that again, in turn."""
        for _ in range(ROUNDS):
            matched = _like(_principal(self.undone(packets, shifts))[0])
            shifts = self.shifts(packets, matched)[0]
        return shifts, matched

    def _as_paths(
        self, packets: ComplexArray, shifts: RealArray, matched: Matched
    ) -> tuple[RealArray, Matched]:
        """Do the same with their paths. After the first rounds, those are only refined."""
        points = None
        for turn in range(MOST_ROUNDS):
            aligned = self.undone(packets, shifts)
            if turn < ROUNDS and len(found := self._fitted(aligned)[1]):
                # A faint path beside a strong one may only take up what is left of the shifts.
                points = strongest_in_beam(found)
            if points is None:
                break
            squares = self._squares(aligned)
            points = (fit := squares.refine(points, SETTLED)).points
            noise = squares.noise_variance(fit)
            matched = self._on_paths(fit, squares.snapshots * noise)
            gain = self.shifts(aligned, matched)[1]
            shifts = self.shifts(packets, matched)[0]
            if gain < SETTLED * noise + squares.unmodelled:
                break
        return shifts, matched

    def _on_paths(self, fit: Projection, noise: float) -> Matched:
        """Match paths that fade about the powers of a fit, as a Wiener filter would."""
        *arrays, tones = (f.atoms(own) for f, own in split(self._manifold.factors, fit.points))
        powers = np.vecdot(fit.amplitudes, fit.amplitudes).real + 1e-300
        values, vectors = np.linalg.eigh(fit.gram + np.diag(noise / powers))
        mixing, beams = (vectors / np.sqrt(np.abs(values))).conj().T, khatri_rao(arrays).conj().T
        return lambda packets: mixing @ (beams @ packets.transpose(2, 0, 1) * tones.T.conj())


def _principal(packets: ComplexArray) -> tuple[ComplexArray, float]:
    """Return the packets' principal component, and the energy outside it."""
    table = packets.reshape(-1, packets.shape[-1])
    values, vectors = np.linalg.eigh(table.conj().T @ table)
    return packets @ vectors[:, -1:], float(values[:-1].sum())


def _like(reference: ComplexArray) -> Matched:
    unit = reference[..., 0].conj() / np.linalg.norm(reference)
    return lambda packets: np.einsum("af,afp->pf", unit, packets)[:, None]


def _detrended(times: RealArray, shifts: RealArray) -> RealArray:
    line = np.column_stack([np.ones(len(times)), (times - times[0]) / np.ptp(times)])
    return shifts - line @ np.linalg.lstsq(line, shifts)[0]


def _are_incoherent(times: Manifold, series: ComplexArray, shifted: bool) -> bool:
    """Judge the paths' ``(K, times, snapshots)`` amplitudes, of which the clearest come first."""

    def explained(values: ComplexArray) -> RealArray:
        return times.scan(values).max(axis=1) / (np.linalg.norm(values, axis=(1, 2)) ** 2 + 1e-300)

    before, moduli = explained(series), np.abs(series[0])
    if shifted:
        return bool(1 - before[0] > SCATTERED / 2)
    varying = float(((moduli - moduli.mean(axis=0)) ** 2).sum() / (moduli**2).sum())
    if not 1 - before[0] > max(SCATTERED, STEADY * varying):
        return False
    # One path may accelerate. What the receiver adds is common to all.
    after = (
        explained(series[1:] * np.exp(-1j * np.angle(series[0]))) if len(series) > 1 else before[:0]
    )
    return bool(after.sum() >= before[1:].sum())
