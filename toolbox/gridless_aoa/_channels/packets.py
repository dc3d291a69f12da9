"""Takes out the delay and the phase that a commodity receiver adds to each packet.

Three models compete on a few packets, by description length. The packets are synchronised. Or they
are shifted copies of one response. Or they are shifted, and share only their paths.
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
from gridless_aoa._fitting.projection import Projection, amplitudes_in
from gridless_aoa._fitting.pursuit import pursue
from gridless_aoa._fitting.scattering import scattering_of
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._responses.kronecker import khatri_rao, product_of, split
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._responses.product_scan import beams_along, powers_of
from gridless_aoa._spaces.angles import shortest_offsets
from gridless_aoa._types import ComplexArray, RealArray

TRIED_PACKETS, MOST_PATHS = 8, 12
"""The models are compared on so many packets, with at most so many paths."""

BLOCK_VALUES, NEWTON_STEPS, ROUNDS = 2**20, 4, 3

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
    length: float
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
    shifts, phases = shifts.reshape(layout), np.zeros(layout)
    if sounder.times is not None:
        stray = _detrended(sounder.times.values, shifts).std() * aligner.span
        series = gains[np.argsort(-best.fit.contributions)].reshape(len(gains), layout[0], -1)
        if certain or _are_incoherent(manifold.factors[-1], series / scale, stray > JITTER):
            phases = np.angle(series[0]).reshape(layout)
        elif stray <= JITTER:
            return None
    return Offsets((shifts - np.median(shifts)) / sounder.tones.step, phases)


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
        """Return the model with the shortest description, unless no packet shows a path."""
        squares, pilot = self._fitted(strongest)
        if len(pilot) == 0:
            return None
        noise = float(scattering_of(squares, pilot).variances(pilot.points).min())
        noise = max(noise, squares.unmodelled)
        # In noise alone, a shift gains as much as the highest of all delays holds.
        price = (packets.shape[-1] - 1) * noise_peak(self._tones, 1, 0.5)
        trials = [] if certain else [self._trial(packets, None, 0.0)]
        for matched, better, cost in (
            (_like(strongest), self._as_copies, price),
            (self._on_paths(pilot, noise), self._as_paths, 2 * price),
        ):
            shifts, gain = self.shifts(packets, matched)
            if certain or gain > price * noise:
                for _ in range(ROUNDS):
                    matched = better(self.undone(packets, shifts)) or matched
                    shifts = self.shifts(packets, matched)[0]
                trials.append(self._trial(self.undone(packets, shifts), matched, cost))
        best = min(trials, key=lambda trial: trial.length)
        return best if len(best.fit) else None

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
        rates = -2j * np.pi * self._tones.coordinates
        for _ in range(NEWTON_STEPS):
            waves = np.exp(rates * shifts[:, None, None]) * rates ** np.arange(3)
            beam, slope, bend = np.moveaxis(rows @ waves, -1, 0)
            curvature = np.abs((np.vecdot(slope, slope) + np.vecdot(beam, bend)).real) + 1e-300
            shifts += (np.vecdot(beam, slope).real / curvature).clip(
                *np.array([-1, 1]) / 4 / self.span
            )
        still = rows.sum(axis=-1)
        return shortest_offsets(shifts), (np.vecdot(beam, beam) - np.vecdot(still, still)).real

    def _fitted(self, packets: ComplexArray) -> tuple[LeastSquares, Projection]:
        data = packets.reshape(-1, packets.shape[-1]).astype(complex)
        squares = LeastSquares(self._manifold, data, data.shape[1], 1e-10)
        return squares, pursue(squares, Criterion(squares, FALSE_ALARM), most=MOST_PATHS)

    def _trial(self, packets: ComplexArray, matched: Matched | None, price: float) -> _Trial:
        squares, fit = self._fitted(packets)
        each = math.log1p(squares.threshold(1, FALSE_ALARM))
        length = squares.freedom(0) * (math.log(fit.energy + squares.unmodelled) + len(fit) * each)
        return _Trial(fit, length + price, matched)

    def _as_copies(self, aligned: ComplexArray) -> Matched:
        table = aligned.reshape(-1, aligned.shape[-1])
        return _like(aligned @ np.linalg.eigh(table.conj().T @ table)[1][:, -1:])

    def _as_paths(self, aligned: ComplexArray) -> Matched | None:
        squares, fit = self._fitted(aligned)
        return (
            self._on_paths(fit, squares.snapshots * squares.noise_variance(fit))
            if len(fit)
            else None
        )

    def _on_paths(self, fit: Projection, noise: float) -> Matched:
        """Match paths that fade about the powers of a fit, as a Wiener filter would."""
        *arrays, tones = (f.atoms(own) for f, own in split(self._manifold.factors, fit.points))
        powers = np.vecdot(fit.amplitudes, fit.amplitudes).real + 1e-300
        values, vectors = np.linalg.eigh(fit.gram + np.diag(noise / powers))
        mixing, beams = (vectors / np.sqrt(np.abs(values))).conj().T, khatri_rao(arrays).conj().T
        return lambda packets: mixing @ (beams @ packets.transpose(2, 0, 1) * tones.T.conj())


def _like(reference: ComplexArray) -> Matched:
    unit = reference[..., 0].conj() / np.linalg.norm(reference)
    return lambda packets: np.einsum("af,afp->pf", unit, packets)[:, None]


def _detrended(times: RealArray, shifts: RealArray) -> RealArray:
    line = np.column_stack([np.ones(len(times)), (times - times[0]) / np.ptp(times)])
    return shifts - line @ np.linalg.lstsq(line, shifts)[0]


def _are_incoherent(times: Manifold, series: ComplexArray, shifted: bool) -> bool:
    """Judge the paths' ``(K, times, snapshots)`` amplitudes, of which the clearest come first."""
    times = times.unlimited or times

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
