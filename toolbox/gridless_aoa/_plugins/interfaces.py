"""The six kinds of plugin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridless_aoa._model.manifold import Manifold
    from gridless_aoa._plugins.problem import Fit, Problem, VirtualArray
    from gridless_aoa._plugins.program import Program, Solution
    from gridless_aoa._types import ComplexArray, RealArray, Shape


class Plugin:
    """What all kinds share. Subclass one of the six kinds, not this."""

    name: str
    """What users select the plugin by. It is unique within a kind."""

    def unavailable_reason(self) -> str | None:
        """Say what is missing and how to get it, or return None if the plugin can run.

        Every listing calls this, so it should import nothing heavy.
        """
        return None


class Geometry(Plugin, ABC):
    """Turns parameters into sensor positions."""

    @abstractmethod
    def positions(self, *args: Any, **parameters: Any) -> RealArray:
        """Return ``(N, 3)`` positions in wavelengths. Declare each parameter as a keyword."""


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


class Method(Plugin, ABC):
    """Turns data into source locations."""

    uses_route: bool = False
    """Whether it reads `Problem.route`. If not, a user who names a stage gets an error."""

    @abstractmethod
    def fit(self, problem: Problem) -> Fit:
        """Locate the sources, or raise `InputError` with the reason why these data do not suit."""

    def max_sources(self, problem: Problem) -> int:
        """Return the most sources that a user may ask for.

        By default, the most whose locations and amplitudes have fewer unknowns than the data have
        real numbers.
        """
        return problem.manifold.capacity(problem.snapshots)
