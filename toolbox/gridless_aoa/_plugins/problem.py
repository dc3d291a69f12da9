"""What a method is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gridless_aoa._fitting.counting import fit_sources
from gridless_aoa._fitting.detection import Detector
from gridless_aoa._fitting.least_squares import LeastSquares, Projection
from gridless_aoa._fitting.search import Search
from gridless_aoa._limits import FALSE_ALARM
from gridless_aoa._model.data import counted
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._plugins.program import Solution
from gridless_aoa._types import ComplexArray, RealArray, Shape

if TYPE_CHECKING:
    from gridless_aoa._plugins.interfaces import Backend, Decomposer, Relaxation, Sensing


@dataclass(frozen=True)
class Route:
    """The stages and settings of the SDP route that the user chose. The rest are None."""

    sensing: Sensing | None = None
    relaxation: Relaxation | None = None
    backend: Backend | None = None
    decomposer: Decomposer | None = None
    virtual_shape: Shape | None = None
    tau: float | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input to a method.

    Attributes
    ----------
    manifold
        The array's response.
    data
        ``(outputs, columns)``, never all zero. ``data @ data.conj().T`` is ``Y Yᴴ / scale²``, and
        there are no more columns than outputs.
    snapshots
        How many the data stand for. None for a covariance that does not say.
    scale
        The root-mean-square of the user's data. Methods work in units of it.
    sources
        How many to find, or None to count them at the rate ``false_alarm``.
    noise_variance
        The user's figure in units of ``scale²``, or None.
    """

    manifold: Manifold
    data: ComplexArray = field(repr=False)
    snapshots: int | None
    scale: float = 1.0
    sources: int | None = None
    noise_variance: float | None = None
    false_alarm: float = FALSE_ALARM
    seed: int = 0
    route: Route = Route()
    _rounding: float = field(default=0.0, repr=False)

    @property
    def covariance(self) -> ComplexArray:
        """The sample covariance, whose diagonal has a mean of one."""
        return self.data @ self.data.conj().T / counted(self.snapshots)

    def sparse_fit(self) -> tuple[Fit, float]:
        """Return the fit of the method ``"l0"``, and the noise variance, given or estimated.

        There are ``sources`` points, or as many as are significant. Methods that cannot count or
        measure the noise themselves take both from here.
        """
        squares = LeastSquares(self.manifold, self.data, counted(self.snapshots))
        detector = Detector(
            squares,
            self.false_alarm,
            self.noise_variance,
            unmodelled=self._rounding,
            snapshots_known=self.snapshots is not None,
        )
        fit, warnings = fit_sources(Search(detector, self.seed), self.sources)
        noise = squares.noise_variance(fit) if self.noise_variance is None else self.noise_variance
        return Fit(fit.points, warnings, _optimum=fit), noise


@dataclass(frozen=True, eq=False)
class VirtualArray:
    """A uniform array, and how the outputs derive from it.

    Attributes
    ----------
    shape
        Its sides.
    basis
        ``(d, D)``. A source at the point x has the frequencies ``f = basis @ x``.
    sensing
        A, ``(outputs, size)``. ``A @ lattice_atoms(shape, f)`` is its atom, up to a phase.
    error
        The largest relative error of that statement.
    """

    shape: Shape
    basis: RealArray
    sensing: ComplexArray = field(repr=False)
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Statistics:
    """The figures of a method that has its own model of the data, in the problem's units.

    ``error_covariance`` is ``(K, unknowns, unknowns)``, in the steps of `Manifold.move`.
    """

    powers: RealArray
    error_covariance: RealArray
    noise_variance: float
    residual: float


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
    """

    points: RealArray
    warnings: tuple[str, ...] = ()
    reliable: bool = True
    refinable: bool = True
    spectrum: Callable[[RealArray], RealArray] | None = None
    statistics: Statistics | None = None
    virtual_array: VirtualArray | None = None
    solution: Solution | None = None
    _optimum: Projection | None = field(default=None, repr=False)  # spares a second refinement
