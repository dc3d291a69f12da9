"""The way from data to a result: method, refinement, diagnosis, report."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._errors import InputError, SolverError
from gridless_aoa._estimation.diagnosis import (
    Diagnosis,
    adopt,
    diagnose,
    frame_energies,
    source_powers,
)
from gridless_aoa._estimation.notices import data_notices, dead_channel_notices, unit_notices
from gridless_aoa._estimation.options import Options
from gridless_aoa._estimation.report import NO_SOURCE, report, report_nothing
from gridless_aoa._estimation.results import Result, Spectrum, beam_of
from gridless_aoa._fitting.determinacy import determinacy_doubts
from gridless_aoa._fitting.least_squares import LeastSquares, Projection, project
from gridless_aoa._fitting.lobes import settle
from gridless_aoa._model.data import Covariance, Observation, counted, observe
from gridless_aoa._model.manifold import Manifold
from gridless_aoa._model.torus import Torus
from gridless_aoa._plugins.problem import Fit, Problem
from gridless_aoa._plugins.registry import name_of
from gridless_aoa._threads import blas_threads
from gridless_aoa._types import ComplexArray, RealArray

NEAR_OPTIMUM = 1e-5
"""In squared beamwidths: unpolished points this near an exact fit stand for it."""

FAR_FROM_OPTIMUM = 2e-3
"""In squared beamwidths: unpolished points this far from the best fit get a warning."""


def run(data: ArrayLike | Covariance, manifold: Manifold, options: Options) -> Result:
    """Estimate the sources on either kind of manifold."""
    shape = data.matrix.shape if isinstance(data, Covariance) else getattr(data, "shape", ())
    with blas_threads(manifold.outputs * min(manifold.outputs, max(shape[1:], default=1))):
        observation = observe(data, manifold.outputs)
        problem = _problem(observation, manifold, options)
        notices = unit_notices(manifold)
        if observation.scale == 0:
            return _nothing(observation, problem, options, [*notices, "The data are all zero."])
        notices += data_notices(observation)
        fit = _checked(options.method.fit(problem), problem, options)
        if len(fit.points) == 0:
            notices += _dead_channels(problem)
            silent = [NO_SOURCE] * (options.sources is None)
            return _nothing(observation, problem, options, [*notices, *fit.warnings, *silent], fit)
        return _conclude(observation, problem, options, fit, notices)


def _problem(observation: Observation, manifold: Manifold, options: Options) -> Problem:
    scale, noise = observation.scale or 1.0, options.noise_variance
    problem = Problem(
        manifold=manifold,
        data=observation.columns,
        snapshots=observation.snapshots,
        scale=scale,
        sources=options.sources,
        noise_variance=None if noise is None else noise / scale / scale,
        false_alarm=options.false_alarm,
        seed=options.seed,
        route=options.route,
        _rounding=observation.rounding,
    )
    if options.sources is not None:
        check_sources(options.sources, options.method.max_sources(problem), manifold)
    return problem


def check_sources(sources: int, most: int, manifold: Manifold) -> None:
    """Refuse more sources than the data can determine."""
    if sources > most:
        raise InputError(
            f"{sources} sources are more than these data from {manifold.outputs} sensors can give. "
            f"Ask for at most {most}, or use more sensors or snapshots."
        )


def _checked(fit: Fit, problem: Problem, options: Options) -> Fit:
    """Refuse what is no answer, so that a stranger's fault is charged to its author."""
    manifold = problem.manifold
    size = manifold.coordinates.shape[1]
    points = np.asarray(fit.points if isinstance(fit, Fit) else np.nan, float)
    sound = points.ndim == 2 and points.shape[1] == size and np.isfinite(points).all()
    if not sound or (manifold.physical and (abs(np.vecdot(points, points) - 1) > 1e-4).any()):
        kind = "unit vectors" if manifold.physical else "finite points"
        raise SolverError(
            f"The method {name_of(options.method)!r} did not return a Fit with {kind} of shape "
            f"(K, {size}). Report this to its author, and choose another method."
        )
    return fit if points is fit.points else dataclasses.replace(fit, points=points)


def _conclude(
    observation: Observation, problem: Problem, options: Options, fit: Fit, notices: list[str]
) -> Result:
    manifold = problem.manifold
    if fit.statistics is not None:
        shown = project(manifold, problem.data, fit.points, 1e-6)
        diagnosis = adopt(manifold, shown, fit.statistics)
    else:
        shown, diagnosis = _by_least_squares(problem, fit, polish=options.refine and fit.refinable)
    if not diagnosis.exact[0]:
        notices += _dead_channels(problem)
    if problem.snapshots is None and fit.statistics is None and len(shown) > manifold.outputs - 2:
        notices.append("So many sources leave nothing to judge the errors by. Give the snapshots.")
    samples = observation.samples
    amplitudes = None if samples is None else (amplitude_solver(manifold, shown) @ samples)[None]
    return report(
        manifold,
        diagnosis,
        scales=np.array([problem.scale]),
        amplitudes=amplitudes,
        notices=[[*notices, *fit.warnings]],
        beams=[beam_of(manifold, problem.data)],
        provable=fit.reliable and not options.noise_variance,
        **_method_fields(problem, options, fit),
    )[0]


def _dead_channels(problem: Problem) -> list[str]:
    energies = np.vecdot(problem.data, problem.data).real[None]
    return dead_channel_notices(problem.manifold, energies, counted(problem.snapshots))[0]


def _by_least_squares(problem: Problem, fit: Fit, *, polish: bool) -> tuple[Projection, Diagnosis]:
    """Judge the points by the least-squares optimum near them, and move there if ``polish``."""
    manifold, noise = problem.manifold, problem.noise_variance
    squares = LeastSquares(manifold, problem.data, counted(problem.snapshots))
    best, lobes = fit._optimum, None
    if best is None or best.points is not fit.points:
        best = squares.refine(fit.points)
    if polish:
        best, lobes = settle(squares, best)
    diagnosis = diagnose(
        manifold,
        best,
        snapshots=squares.snapshots,
        given_noise=None if noise is None else np.array(noise),
        false_alarm=problem.false_alarm,
        lobes=lobes,
        expect_structure=problem.snapshots is None,
    )
    diagnosis.doubts[0] += determinacy_doubts(squares, best)
    if polish:
        return best, diagnosis
    shown = squares.at(fit.points)
    return shown, _displaced(diagnosis, squares, shown, best)


def _displaced(
    diagnosis: Diagnosis, squares: LeastSquares, shown: Projection, best: Projection
) -> Diagnosis:
    """Restate a diagnosis for points that are not the optimum: their distance from it is error."""
    manifold = squares.manifold
    distances = manifold._distances(shown.points, best.points)
    separation = manifold._separations(shown.points, best.points).max()
    axes = diagnosis.covariance.shape[-1]
    doubts = diagnosis.doubts[0]
    if (
        separation > FAR_FROM_OPTIMUM
        and (distances**2 > 9 * diagnosis.covariance[0].trace(0, 1, 2)).any()
    ):
        doubts = [
            *doubts,
            f"A least-squares fit would move a source by {distances.max():.2g}"
            f"{'°' if manifold.physical else ' cycles'}, so this answer is probably biased. The "
            "default method gives that fit.",
        ]
    noise = np.array(squares.noise_variance(best))
    return dataclasses.replace(
        diagnosis,
        points=shown.points[None],
        powers=source_powers(manifold, shown, squares.snapshots, noise)[None],
        covariance=diagnosis.covariance + distances[:, None, None] ** 2 * np.eye(axes) / axes,
        residual=np.sqrt(frame_energies(manifold, shown.residual) / squares.total)[None],
        exact=diagnosis.exact & (separation < NEAR_OPTIMUM),
        doubts=[doubts],
    )


def amplitude_solver(manifold: Manifold, fit: Projection) -> ComplexArray:
    """Return the matrix that takes samples to amplitudes, with phases at the user's origin."""
    phases = manifold._reference_phases(fit.points).conj()[..., None]
    return phases * np.linalg.solve(fit.gram, fit.atoms.conj().mT)


def _nothing(
    observation: Observation,
    problem: Problem,
    options: Options,
    warnings: list[str],
    fit: Fit | None = None,
) -> Result:
    given = options.noise_variance
    return report_nothing(
        problem.manifold,
        warnings,
        layout=() if observation.samples is None else observation.samples.shape[1:],
        noise_variance=observation.scale * observation.scale if given is None else given,
        beam=beam_of(problem.manifold, problem.data) if observation.scale else None,
        residual=float(observation.scale > 0),
        **_method_fields(problem, options, fit or Fit(np.empty((0, 0)))),
    )


def _method_fields(problem: Problem, options: Options, fit: Fit) -> dict[str, Any]:
    manifold, scale = problem.manifold, problem.scale
    fields: dict[str, Any] = {"method": name_of(options.method)}
    if fit.spectrum is not None:
        fields["spectrum"] = Spectrum(manifold, fit.spectrum)
    if (solution := fit.solution) is not None:
        fields["solution"] = dataclasses.replace(
            solution,
            toeplitz=scale * solution.toeplitz,
            signal=scale * solution.signal,
            gram=scale * solution.gram,
            objective=scale * solution.objective,
            state=None,
        )
    if (virtual := fit.virtual_array) is not None:
        sides: RealArray = np.array(virtual.shape)
        if isinstance(manifold, Torus) and len(sides) == manifold.unknowns:
            sides = np.maximum(manifold.with_all_axes(sides), 1)
        fields["virtual_shape"] = tuple(int(side) for side in sides)
        fields["sensing_error"] = virtual.error
    return fields
