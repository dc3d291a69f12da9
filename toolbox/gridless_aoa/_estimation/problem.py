"""The kind of plugin that locates sources: what it is given, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from gridless_aoa._convex.frank_wolfe import Minimiser
from gridless_aoa._convex.program import Solution
from gridless_aoa._convex.stages import Route, VirtualArray
from gridless_aoa._fitting.criterion import Criterion
from gridless_aoa._fitting.detection import counted
from gridless_aoa._fitting.diagnosis import Statistics
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.selection import highest_beams
from gridless_aoa._lazy import cached
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._mixture.cells import Cells
from gridless_aoa._registry.base import Plugin
from gridless_aoa._registry.registry import resolve
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

SPARSE = "l0"
"""The method that counts for all that cannot, and the default."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input to a method.

    Attributes
    ----------
    manifold
        The array's response.
    data
        ``(outputs, columns)``, never all zero. ``data @ data.conj().T`` is ``Y Yᴴ / scale²``, and
        there are no more columns than outputs. Frequency bins are an axis before the outputs.
    snapshots
        How many the data stand for. None for a covariance that does not say.
    scale
        The root-mean-square of the user's data. Methods work in units of it.
    sources
        How many to find, or None to count them at the rate ``false_alarm``.
    noise_variance
        The user's figure in units of ``scale²``, or None.
    refine
        Whether the user wants the points refined. The toolbox does that by least squares anyway.
    """

    manifold: Manifold
    data: ComplexArray = field(repr=False)
    snapshots: int | None
    scale: float = 1.0
    sources: int | None = None
    noise_variance: float | None = None
    false_alarm: float = FALSE_ALARM
    seed: int = 0
    route: Route = field(default_factory=Route)
    _unmodelled: float = field(default=0.0, repr=False)
    refine: bool = field(default=True, kw_only=True)
    _cells: Cells | None = field(default=None, repr=False, kw_only=True)

    @property
    def covariance(self) -> ComplexArray:
        """The sample covariance, whose diagonal has a mean of one."""
        return self.data @ self.data.conj().mT / counted(self.snapshots)

    @cached
    def least_squares(self) -> LeastSquares:
        """Fits any points to these data."""
        return LeastSquares(self.manifold, self.data, counted(self.snapshots), self._unmodelled)

    def sparse_fit(self) -> tuple[Fit, float]:
        """Return the fit of the method ``"l0"``, and the noise variance, given or estimated.

        There are ``sources`` points, or as many as are significant. Methods that cannot count or
        measure the noise themselves take both from here.
        """
        fit = resolve(Method, SPARSE).fit(self)
        if self.noise_variance is not None:
            return fit, self.noise_variance
        return fit, self.least_squares.noise_variance(self.least_squares.at(fit.points))


def sparse_points(problem: Problem, alone: bool) -> RealArray:
    """Return sources for a test of the data. For a method that stands alone, not by ``l0``."""
    if not alone:
        return problem.sparse_fit()[0].points
    squares = problem.least_squares
    criterion = Criterion(squares, problem.false_alarm, problem.noise_variance)
    return highest_beams(squares, criterion, problem.sources).points


@dataclass(frozen=True, eq=False)
class Fit:
    """A method's answer.

    Attributes
    ----------
    points
        ``(K, D)``, in any order.
    warnings
        Sentences for the user.
    reliable
        False if a solve stopped short or had no unique answer. The result is then never "proven".
    refinable
        Whether ``refine=True`` polishes the points by least squares.
    spectrum
        A function from ``(G, D)`` points to ``(G,)`` values, if the method has one.
    statistics
        Replaces the least-squares figures and tests. Such a fit is not polished.
    virtual_array, solution
        From the SDP route.
    minimiser
        From `sliding_frank_wolfe`. It, or the two above, give the result its certificate.
    """

    points: RealArray
    warnings: tuple[str, ...] = ()
    reliable: bool = True
    refinable: bool = True
    spectrum: Callable[[RealArray], RealArray] | None = None
    statistics: Statistics | None = None
    virtual_array: VirtualArray | None = None
    solution: Solution | None = None
    minimiser: Minimiser | None = None


class Method(Plugin, ABC):
    """Turns data into source locations."""

    uses_route: bool = False
    """Whether it reads `Problem.route`. If not, a user who names a stage gets an error."""

    takes_bins: bool = False
    """Whether `fit` takes a band's bins together. If not, it is given some of them one by one."""

    stands_alone: bool = False
    """Whether it counts by itself, so that no other method need run: in a band's bins too."""

    @abstractmethod
    def fit(self, problem: Problem) -> Fit:
        """Locate the sources, or raise `InputError` with the reason why these data do not suit."""

    def fit_frames(self, problem: Problem) -> tuple[RealArray, BoolArray] | None:
        """Fit many frames at once, if the method has a quick way to.

        ``problem.data`` has a leading axis of frames, each scaled to unit power. Return
        ``(frames, K, D)`` least-squares optima, and mark the frames that they settle. Each of the
        others gets its own `fit`. In a frame with fewer than K sources, the last rows are NaN.
        """
        return None

    def max_sources(self, problem: Problem) -> int:
        """Return the most sources that a user may ask for.

        By default, the most whose locations and amplitudes have fewer unknowns than the data have
        real numbers.
        """
        return problem.manifold.capacity(problem.snapshots)
