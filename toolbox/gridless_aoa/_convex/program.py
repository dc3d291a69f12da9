"""The solver-neutral program that relaxations state and backends solve."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gridless_aoa._types import ComplexArray, Shape

Status = Literal["optimal", "inaccurate"]


@dataclass(frozen=True, eq=False)
class Program:
    """A semidefinite program over a Hermitian multilevel Toeplitz matrix T::

        minimise    ½ tr(W T) + ½ tr(X) + ‖A S − Y‖² / (2 λ)
        subject to  [[T, S], [Sᴴ, X]] ⪰ 0

    With λ = 0 the last term becomes the constraint A S = Y. With the default W, the first two
    terms are the sum of the sources' amplitude moduli whenever the relaxation is tight.

    Attributes
    ----------
    shape
        The virtual array. T is ``(size, size)``, in C order over it.
    sensing
        A, ``(outputs, size)``, of full row rank.
    data
        Y, ``(outputs, columns)``.
    regularisation
        λ ≥ 0, in the data's units.
    weight
        W, Hermitian positive definite. None stands for the identity divided by ``size``.
    """

    shape: Shape
    sensing: ComplexArray
    data: ComplexArray
    regularisation: float = 0.0
    weight: ComplexArray | None = None

    @property
    def size(self) -> int:
        """The number of virtual sensors."""
        return math.prod(self.shape)

    def objective(self, toeplitz: ComplexArray, signal: ComplexArray, gram: ComplexArray) -> float:
        """Return the objective at T, S and X, feasible or not."""
        if self.weight is None:
            weighted = np.trace(toeplitz).real / self.size
        else:
            weighted = np.vdot(self.weight, toeplitz).real
        value = (weighted + np.trace(gram).real) / 2
        if self.regularisation > 0:
            misfit = np.linalg.norm(self.sensing @ signal - self.data)
            value += misfit**2 / (2 * self.regularisation)
        return float(value)


@dataclass(frozen=True, eq=False)
class Solution:
    """A backend's answer to a `Program`.

    Attributes
    ----------
    toeplitz, signal, gram
        T, S and X.
    objective
        The program's objective there.
    status
        ``"optimal"`` if the solver met its tolerance, ``"inaccurate"`` if it stopped short of it.
        A solver with no answer at all raises `SolverError`.
    iterations
        The solver's own count, or 0 if it gives none.
    state
        Anything that the backend wants back when this solution is its next ``start``.
    """

    toeplitz: ComplexArray = field(repr=False)
    signal: ComplexArray = field(repr=False)
    gram: ComplexArray = field(repr=False)
    objective: float
    status: Status
    iterations: int
    state: object = field(default=None, repr=False)
