"""The paper's route: sensing, relaxation, backend, decomposer."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gridless_aoa import InputError, SolverError, decompose, tau_bounds
from gridless_aoa.plugin import (
    Backend,
    ComplexArray,
    Decomposer,
    Fit,
    Method,
    Notice,
    Problem,
    Program,
    RealArray,
    Relaxation,
    Sensing,
    Shape,
    Solution,
    VirtualArray,
    noise_peak,
    resolve,
)
from gridless_aoa_standard._regression import imitation_error

NEGLIGIBLE = 1e-12
"""Singular values of the data below this share of the largest are rounding."""

REPEATED = 1e-14
"""A combination of the outputs with less than this share of the largest gain holds no signal."""

EMPTY = 1e-6
"""A solution this small beside the data is zero."""

STRAY_WEIGHT = 0.15
"""Noise puts less of the solution than this outside the sources, unless they are very weak."""

ROUGH_SENSING = 0.05
"""A virtual array that imitates the real one worse than this gets a warning."""


class Sdp(Method):
    """Solve a relaxation for the Toeplitz matrix of a virtual array, and decompose that."""

    name = "sdp"
    uses_route = True

    def fit(self, problem: Problem) -> Fit:
        route, manifold = problem.route, problem.manifold
        if manifold.near_field:
            raise InputError(
                "The method 'sdp' needs plane waves, so it cannot find a distance. Use the method "
                "'l0', 'covariance' or 'music'."
            )
        backend = route.backend or resolve(Backend, "admm")
        relaxation = route.relaxation or resolve(Relaxation, "l2l1")
        default_sensing = "interpolation" if manifold.lattice is None else "selection"
        sensing = route.sensing or resolve(Sensing, default_sensing)

        def virtual_array(sources: int) -> VirtualArray:
            virtual = sensing.virtual_array(
                manifold, sources=sources, shape=route.virtual_shape, max_size=backend.max_size
            )
            if manifold.plane_wave:
                return virtual
            # A sensing may have been written for isotropic sensors, and not know its own error.
            error = imitation_error(manifold, virtual, manifold.grid())
            return replace(virtual, error=max(virtual.error, error))

        virtual = virtual_array(problem.sources or 1)  # first, so that a size is refused at once
        pilot, noise_variance = problem.sparse_fit()
        count = len(pilot.points)
        if count == 0:
            return pilot
        if problem.sources is None and count >= max(virtual.shape):
            virtual = virtual_array(count)
        if count >= math.prod(virtual.shape):
            raise InputError(
                f"The virtual array {virtual.shape} is too small for {count} sources. Enlarge it."
            )

        weight = _regularisation(problem, virtual, noise_variance)
        rows, data = _independent_rows(virtual.sensing, _independent_columns(problem.data))
        program = Program(virtual.shape, rows, data, weight)
        solution = relaxation.solve(program, backend)
        if not isinstance(solution, Solution):
            raise SolverError(
                f"{type(relaxation).__name__} on {type(backend).__name__} did not return a "
                "Solution. Report this to their authors, and choose others."
            )
        decomposer = route.decomposer or resolve(Decomposer, "joint")
        size = float(np.linalg.norm(program.data) / np.linalg.norm(virtual.sensing))
        frequencies, warnings = _frequencies(
            solution.toeplitz, size, virtual.shape, count, decomposer
        )
        if solution.status != "optimal":
            warnings.append(
                Notice(
                    "not-converged",
                    f"The solver did not converge in {solution.iterations} iterations. Allow it "
                    "more, or try another backend.",
                )
            )
        reliable = not warnings
        if virtual.error > ROUGH_SENSING:
            warnings.append(
                Notice(
                    "rough-sensing",
                    f"The virtual array imitates the real one only to {virtual.error:.0%}. Keep "
                    "refinement on, or give a larger virtual_shape.",
                )
            )
        points = manifold.locate(frequencies, virtual.basis)
        return Fit(points, tuple(warnings), reliable, virtual_array=virtual, solution=solution)


def _independent_columns(data: ComplexArray) -> ComplexArray:
    """Keep Y Yᴴ, which is all that the optimum depends on, in the fewest columns."""
    if data.shape[1] == 1:
        return data
    vectors, values, _ = np.linalg.svd(data, full_matrices=False)
    return (vectors * values)[:, values > NEGLIGIBLE * values[0]]


def _independent_rows(
    sensing: ComplexArray, data: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Merge the outputs that repeat others, as those of sensors at one position do."""
    values, vectors = np.linalg.eigh(sensing @ sensing.conj().T)
    kept = vectors[:, values > REPEATED * values[-1]].conj().T
    return (sensing, data) if len(kept) == len(sensing) else (kept @ sensing, kept @ data)


def _regularisation(problem: Problem, virtual: VirtualArray, noise_variance: float) -> float:
    """Return λ = τ / (2 (1 − τ)): the correlation with the residual at which an atom enters."""
    if (tau := problem.route.tau) is not None:
        return tau / (2 * (1 - tau)) / problem.scale
    outputs = problem.manifold.outputs
    snapshots = problem.snapshots or 10**9
    # Half the paper's upper bound does better than the bound. Later snapshots add their noise in
    # full, or the solution would fit it.
    upper = tau_bounds(1.0, outputs)[1]
    first = (upper / (4 * (1 - upper))) ** 2 / outputs
    later = 0 if snapshots == 1 else (snapshots - 1) * noise_peak(problem.manifold, snapshots, 0.5)
    atom_energy = np.linalg.norm(virtual.sensing) ** 2
    model_error = virtual.error**2 * snapshots * first
    return math.sqrt(atom_energy * (noise_variance * (first + later) + model_error))


def _frequencies(
    toeplitz: ComplexArray, data_size: float, shape: Shape, count: int, decomposer: Decomposer
) -> tuple[RealArray, list[str]]:
    """Return the frequencies of the ``count`` strongest atoms, and any reason to doubt them."""
    if np.abs(toeplitz).max() < EMPTY * data_size:
        return np.empty((0, len(shape))), [
            Notice("relaxation", "The solution is zero: τ outweighs every source. Lower tau.")
        ]
    whole = decompose(toeplitz, shape, None, decomposer, strict=False)
    found = len(whole.powers)
    if whole.unique and found < count:
        return whole.frequencies, [
            Notice("relaxation", f"The solution holds only {found} of the {count} sources.")
        ]
    if whole.unique:
        rest = whole.powers[count:].sum() / whole.powers.sum()
        warning = Notice(
            "relaxation",
            f"The relaxation's solution spreads {rest:.0%} of its weight over {found - count} more "
            "atoms: there are more sources, or it missed the sparsest fit. Try the method 'l0'.",
        )
        return whole.frequencies[:count], [warning] * bool(rest > STRAY_WEIGHT)
    part = decompose(toeplitz, shape, count, decomposer, strict=False)
    return part.frequencies, [
        Notice(
            "relaxation",
            "The relaxation's solution has no unique decomposition, so this is a best effort from "
            f"its {count} strongest eigenvectors. Try a larger virtual_shape, or the method 'l0'.",
        )
    ]
