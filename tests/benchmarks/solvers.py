"""Our backends beside the textbook program, on the same scenes, in turn, on one thread.

    PYTHONPATH=tests python -m benchmarks.solvers [SCENES]

Times are mean CPU seconds of a whole solve, model building included. In brackets is the worst
relative error of the objective, against a certified optimum. Most of the run goes to the textbook
program on the cube in [6,6,6]; `main(arrays=...)` can leave that out.
"""

import itertools
import sys
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from statistics import fmean, geometric_mean

import numpy as np
import threadpoolctl

from backends.certificate import certified_bounds
from backends.programs import program_of
from benchmarks.reporting import table
from benchmarks.textbook import solve_textbook
from gridless_aoa_admm import AdmmBackend
from gridless_aoa_admm._lattice import lattice_of
from gridless_aoa_cvxpy import ScsBackend
from gridless_aoa_picos import CvxoptBackend
from scenery import CUBE, spread_frequencies

ARRAYS = {
    # name: virtual shape, sensors, sources in a crowded scene, scenes for each one asked for
    "[1,3,6]": ((1, 3, 6), None, 6, 10),
    "[4,4,4]": ((4, 4, 4), CUBE, 12, 3),
    "[1,12,12]": ((1, 12, 12), None, 30, 1),
    "cube in [6,6,6]": ((6, 6, 6), CUBE + 1, 12, 1),
}
SEPARATED_SOURCES = 3
SNR = {"l1": None, "l2l1": 20}

EPS = 1e-5
"""The tolerance of the textbook program, and of the peers."""

TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9)
"""From `admm`'s default down. A row shows the first that is as accurate as the textbook program."""

PEERS = {
    "ADMM phase alone": AdmmBackend(tolerance=EPS, newton=False),
    "cvxpy-scs": ScsBackend(tolerance=EPS),
    "picos-cvxopt": CvxoptBackend(tolerance=EPS),
}


@dataclass(frozen=True)
class Run:
    seconds: float
    error: float
    optimal: bool = True
    phase: str = ""


def run_textbook(program, optimum):
    begun = time.process_time()
    objective, _ = solve_textbook(program, eps=EPS)
    return Run(time.process_time() - begun, abs(objective / optimum - 1))


def run_backend(backend, program, optimum):
    begun = time.process_time()
    solution = backend.solve(program)
    seconds = time.process_time() - begun
    error = abs(solution.objective / optimum - 1)
    return Run(seconds, error, solution.status == "optimal", phase_of(solution.state))


def phase_of(state):
    if state is None or not state.newton_steps:
        return "ADMM" if state else ""
    return "ADMM, then Newton" if state.admm_iterations else "Newton"


def measure(programs):
    """Return each contender's runs, and the widest relative gap between the certified bounds."""
    runs, width = defaultdict(list), 0.0
    for program in programs:
        lower, upper = certified_bounds(program)
        width = max(width, upper / lower - 1)
        run = partial(run_backend, program=program, optimum=(lower + upper) / 2)
        runs["textbook"].append(run_textbook(program, (lower + upper) / 2))
        for tolerance in TOLERANCES:
            lattice_of.cache_clear()
            runs["first", tolerance].append(run(AdmmBackend(tolerance=tolerance)))
            runs["later", tolerance].append(run(AdmmBackend(tolerance=tolerance)))
        for name, backend in PEERS.items():
            if program.size <= backend.max_size and backend.unavailable_reason() is None:
                runs[name].append(run(backend))
    return runs, width


def seconds(runs):
    return fmean(run.seconds for run in runs)


def error(runs):
    return max(run.error for run in runs)


def cell(runs):
    if not runs:
        return "–"
    note = "" if all(run.optimal for run in runs) else ", inaccurate"
    return f"{seconds(runs):.3g} ({error(runs):.0e}{note})"


def rows(arrays, scenes, seed, ratios, widths):
    for name, relaxation, kind in itertools.product(arrays, SNR, ("separated", "crowded")):
        shape, sensors, crowd, repeats = ARRAYS[name]
        random = np.random.default_rng([seed, *f"{name} {relaxation} {kind}".encode()])
        programs = []
        for _ in range(scenes * repeats):
            if kind == "crowded":
                frequencies = random.random((crowd, 3))
            else:
                frequencies = spread_frequencies(random, SEPARATED_SOURCES, 3)
            programs.append(
                program_of(random, shape, frequencies, sensors=sensors, snr=SNR[relaxation])
            )
        runs, width = measure(programs)
        widths.append(width)
        textbook = runs["textbook"]
        equal = (each for each in TOLERANCES if error(runs["later", each]) <= error(textbook))
        tolerance = next(equal, TOLERANCES[-1])
        first, later = runs["first", tolerance], runs["later", tolerance]
        shown = {"admm": later, "admm, first call": first} | {peer: runs[peer] for peer in PEERS}
        label = f"{name}, {relaxation}, {kind}"
        for contender, own in shown.items():
            if own:
                ratios[contender][label] = seconds(textbook) / seconds(own)
        phases = Counter(run.phase for run in later)
        yield (
            label,
            len(programs),
            cell(textbook),
            cell(later),
            f"{ratios['admm'][label]:.1f}",
            f"{tolerance:.0e}",
            "; ".join(f"{phase} ×{count}" for phase, count in phases.items()),
            f"{seconds(first):.3g}",
            *(cell(runs[peer]) for peer in PEERS),
        )


def warm_up():
    """Pay for the imports before anything is timed."""
    measure([program_of(np.random.default_rng(0), (4,), np.array([[0.1]]), snr=20)])


def main(scenes=1, seed=0, arrays=tuple(ARRAYS)):
    """Run ``scenes`` scenes a row on the large arrays, and a multiple of that on the small ones."""
    ratios, widths = defaultdict(dict), []
    warm_up()
    with threadpoolctl.threadpool_limits(1):
        headings = ["program", "scenes", "textbook", "admm", "speed-up", "tolerance", "phases"]
        table([*headings, "admm, first call", *PEERS], rows(arrays, scenes, seed, ratios, widths))
    summary = (
        (
            contender,
            len(each),
            f"{geometric_mean(each.values()):.3g}",
            f"{min(each.values()):.3g} ({min(each, key=each.get)})",
        )
        for contender, each in ratios.items()
    )
    table(["speed-up over the textbook program", "rows", "geometric mean", "worst row"], summary)
    print(f"\nEvery optimum is certified to {max(widths):.0e}, relatively.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
