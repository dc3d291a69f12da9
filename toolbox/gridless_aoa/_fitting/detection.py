"""How much a source must explain before it counts, and whether a residual is white noise."""

from __future__ import annotations

import functools
import math
from weakref import WeakKeyDictionary

import numpy as np

from gridless_aoa._fitting.least_squares import LeastSquares, Projection, freedom
from gridless_aoa._model.data import counted
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._types import BoolArray, RealArray

WHITENESS_MARGIN = 6.0
"""Standard deviations by which a residual's eigenvalues must spread to rule out white noise.
The statistic has a long tail on small arrays."""

UNRESOLVED = 0.5
"""Atoms with a higher squared correlation share a beam. In a residual with structure, each must
then explain more than is left, or it may only be correcting the other's shape."""


def noise_peak(manifold: Manifold, snapshots: int | None, false_alarm: float) -> float:
    """Return the level that the highest beam of white noise exceeds at the rate ``false_alarm``.

    The level is a multiple of the mean beam power.
    """
    looks = counted(snapshots) * manifold._bands
    return _peak(manifold._extents, looks, false_alarm)[0] / looks


@functools.lru_cache(maxsize=1024)
def _peak(extents: tuple[float, ...], looks: int, false_alarm: float) -> tuple[float, float]:
    """Return the level, and the chance that one fixed beam exceeds it.

    The search amounts to a number of independent beams, given by the expected Euler
    characteristic of a chi-squared field above the level. That number depends weakly on the level.
    """
    from scipy.special import gammainccinv

    chance = false_alarm
    for _ in range(5):
        level = float(gammainccinv(looks, chance))
        density = max(level - looks + 1, 0) / math.sqrt(math.pi * level)
        chance = false_alarm / sum(size * density**power for power, size in enumerate(extents))
    return level, chance


@functools.lru_cache(maxsize=4096)
def _ratio(extents: tuple[float, ...], looks: int, left: float, false_alarm: float) -> float:
    from scipy.special import betaincinv

    share = float(betaincinv(left, looks, _peak(extents, looks, false_alarm)[1]))
    return 1 / max(share, 1e-300) - 1


def least_ratios(
    manifold: Manifold, snapshots: int, count: int, false_alarm: float
) -> tuple[float, float]:
    """Return what source number ``count`` must explain, over the energy that it leaves.

    The first ratio holds in white noise of unknown variance. The second is added for each share
    of the residual that has structure: errors in the array model repeat in every snapshot, so more
    snapshots do not average them away, and they are held to the test of a single one.
    """
    looks, left = snapshots * manifold._bands, freedom(manifold, snapshots, count)
    single = max(manifold.outputs - count - manifold.unknowns / 2, 0.5)
    extents = manifold._extents
    return _ratio(extents, looks, left, false_alarm), _ratio(extents, 1, single, false_alarm)


def structure(fit: Projection, snapshots: int) -> RealArray:
    """Return the share of a residual's energy that has structure, or 0 if it may be white noise.

    It comes from ``tr(R²) / tr(R)²``, which is 1 for a residual of rank one and about
    ``1 / dimensions + 1 / snapshots`` for white noise. Each frame has its own share.
    """
    manifold = fit.manifold
    dimensions = manifold.outputs - len(fit)
    if snapshots == 1 or dimensions < 2:
        return manifold._pool(np.zeros(fit.residual.shape[:-2]), 0)
    cells = dimensions * snapshots
    spread = manifold._pool(fit.spread, 0) / manifold._bands
    excess = spread - (dimensions + snapshots) / (cells + 1)
    return np.sqrt(np.where(excess > WHITENESS_MARGIN * math.sqrt(2) / cells, excess, 0))


def within_noise(
    energy: RealArray | float, left: float, noise_variance: RealArray | float
) -> BoolArray:
    """Whether a residual with ``left`` degrees of freedom is no larger than the variance allows."""
    allowed = 1.1 * left + 4 * math.sqrt(left) + 4  # a tenth for the error in the user's figure
    return np.less_equal(energy, noise_variance * allowed)


class Detector:
    """Compares fits of different numbers of sources."""

    def __init__(
        self,
        squares: LeastSquares,
        false_alarm: float,
        noise_variance: float | None = None,
        *,
        unmodelled: float = 0.0,
        snapshots_known: bool = True,
    ) -> None:
        """``unmodelled`` is the share of energy that a known shortcut of the model, or rounding,
        may leave. A source must explain more. Unless ``snapshots_known``, only the residual's own
        scatter tells what chance can do, and that takes a few spare dimensions."""
        self.squares, self.false_alarm, self.noise_variance = squares, false_alarm, noise_variance
        self.manifold = squares.manifold
        self.most_testable = max(self.manifold.outputs - (1 if snapshots_known else 3), 1)
        self._unmodelled = (unmodelled + self.manifold._unmodelled) * squares.total
        self._snapshots_known = snapshots_known
        self._structures: WeakKeyDictionary[Projection, float] = WeakKeyDictionary()

    def structure(self, fit: Projection) -> float:
        """Return the structured share of the fit's residual."""
        if fit not in self._structures:
            exact = self.squares.is_exact(fit)
            self._structures[fit] = 0.0 if exact else self._measure_structure(fit)
        return self._structures[fit]

    def _measure_structure(self, fit: Projection) -> float:
        return float(structure(fit, self.squares.snapshots))

    def ratio(self, count: int, structured: float = 0.0) -> float:
        """Return what source number ``count`` must explain, over the energy that it leaves."""
        white, extra = least_ratios(self.manifold, self.squares.snapshots, count, self.false_alarm)
        return white + structured * extra

    def matches_given_noise(self, fit: Projection) -> bool:
        """Whether the user gave a noise variance, and the residual is no larger than it allows."""
        if not self.noise_variance:
            return False
        return bool(within_noise(fit.energy, self.squares.freedom(len(fit)), self.noise_variance))

    def price(self, fit: Projection, fewer: int, *, white: bool = False) -> float:
        """Return the log of the factor by which ``fit`` must beat a fit of ``fewer`` sources."""
        structured = 0.0 if white and self._snapshots_known else self.structure(fit)
        each = self._unmodelled
        if self.noise_variance and not structured and self.matches_given_noise(fit):
            peak = noise_peak(self.manifold, self.squares.snapshots, self.false_alarm)
            each, tests = each + peak * self.squares.looks * self.noise_variance, 0.0
        else:
            tests = sum(math.log1p(self.ratio(k + 1, structured)) for k in range(fewer, len(fit)))
        return tests + math.log1p((len(fit) - fewer) * each / self.floor(fit))

    def gain(self, fit: Projection, smaller: Projection) -> float:
        """Return the log of the factor by which ``fit`` has the lower residual."""
        return math.log(self.floor(smaller) / self.floor(fit))

    def prefers(self, fit: Projection, smaller: Projection, *, white: bool = False) -> bool:
        """Whether the extra sources of ``fit`` are significant."""
        return self.gain(fit, smaller) > self.price(fit, len(smaller), white=white)

    def is_credible(self, fit: Projection) -> bool:
        """Whether the fit is more than close or cancelling atoms that imitate a model error."""
        if len(fit) < 2 or not self.structure(fit):
            return True
        pool, energies = self.manifold._pool, fit.gram.diagonal(0, -2, -1).real
        alike = np.abs(fit.gram) ** 2 / (energies[..., None] * energies[..., None, :])
        crowded = (pool(alike, 2) > UNRESOLVED * self.manifold._bands).sum(axis=0) > 1
        return not ((pool(fit.contributions, 1)[crowded] < fit.energy).any() or fit.cancels)

    def floor(self, fit: Projection) -> float:
        """Return the residual's energy, but no less than what rounding leaves."""
        return max(fit.energy, self.squares.rounding)


class BandDetector(Detector):
    """For frequency bins that share their sources.

    Reflections and errors in the model repeat from bin to bin, where the eigenvalues of one bin
    cannot show them. They make the residual's beam map uneven, so that is measured too.
    """

    MAP_DEVIATIONS = 6.0
    """A source must rise this many of the map's standard deviations above it."""

    def _measure_structure(self, fit: Projection) -> float:
        taken = self.manifold.scan(np.linalg.qr(fit.atoms)[0]) if len(fit) else 0
        expected = np.maximum(self.manifold._bands - taken, np.zeros(len(self.manifold.grid())))
        expected *= fit.energy / (self.manifold._bands * (self.manifold.outputs - len(fit)))
        unevenness = np.sum((fit.beams - expected) ** 2) / np.sum(expected**2)
        excess = float(unevenness) - WHITENESS_MARGIN / self.squares.looks
        return math.sqrt(min(max(excess, 0), 1))

    def ratio(self, count: int, structured: float = 0.0) -> float:
        dimensions = max(self.manifold.outputs - count, 1)
        return super().ratio(count) + structured * self.MAP_DEVIATIONS / dimensions
