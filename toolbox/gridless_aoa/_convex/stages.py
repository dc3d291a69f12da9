"""The four kinds of plugin that make up the SDP route."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from gridless_aoa._convex.program import Program, Solution
from gridless_aoa._registry.base import Plugin
from gridless_aoa._responses.manifold import Manifold
from gridless_aoa._types import ComplexArray, RealArray, Shape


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


class Sensing(Plugin, ABC):
    """Relates the sensors to a virtual uniform array."""

    @abstractmethod
    def virtual_array(
        self, manifold: Manifold, *, sources: int, shape: Shape | None, max_size: int
    ) -> VirtualArray:
        """Return a virtual array with room for ``sources``, or the ``shape`` that the user chose.

        Raise `InputError`, before allocating, if it would have more than ``max_size`` sensors.
        """


class Relaxation(Plugin, ABC):
    """States Toeplitz programs, and has a backend solve them."""

    @abstractmethod
    def solve(self, program: Program, backend: Backend) -> Solution:
        """Return the solution whose Toeplitz matrix is to be decomposed.

        ``program`` is unweighted, and its ``regularisation`` suits the noise or the user's τ.
        Derive other programs from it with `dataclasses.replace`.
        """


class Backend(Plugin, ABC):
    """Solves one `Program`. It knows nothing of arrays or angles."""

    max_size: int = 256
    """The most virtual sensors that it takes. Larger programs are refused before they are built."""

    @abstractmethod
    def solve(self, program: Program, start: Solution | None = None) -> Solution:
        """Solve the program, or raise `SolverError`.

        ``start`` solved a similar program of the same dimensions. It may be ignored.
        """


class Decomposer(Plugin, ABC):
    """Finds the paired frequencies of a multilevel Toeplitz matrix."""

    @abstractmethod
    def frequencies(self, factor: ComplexArray, shape: Shape) -> RealArray:
        """Return ``(rank, d)`` frequencies of the matrix ``factor @ factor.conj().T``.

        ``factor`` is ``(size, rank)``, with orthogonal columns, the strongest first. An axis of
        length one has frequency 0. Return a best effort even where the matrix has no
        decomposition: the caller fits the powers and judges the result.
        """


@dataclass(frozen=True)
class Route:
    """The stages and settings of the SDP route that the user chose. The rest are None."""

    sensing: Sensing | None = None
    relaxation: Relaxation | None = None
    backend: Backend | None = None
    decomposer: Decomposer | None = None
    virtual_shape: Shape | None = None
    tau: float | None = None
