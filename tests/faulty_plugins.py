"""Plugins that are wrong in one chosen way, and packages that offer plugins."""

import os
from dataclasses import replace

import numpy as np

from gridless_aoa.plugin import Backend, Decomposer, Method, resolve


class Tampered(Backend):
    """Solves ``restate(program)`` rightly, and returns ``tamper(program, solution)``."""

    name = "tampered"

    def __init__(self, tamper=lambda program, solution: solution, restate=lambda program: program):
        self.tamper, self.restate = tamper, restate

    def solve(self, program, start=None):
        return self.tamper(program, resolve(Backend, "admm").solve(self.restate(program)))


class Misread(Decomposer):
    """Returns ``tamper(frequencies)``."""

    name = "misread"

    def __init__(self, tamper):
        self.tamper = tamper

    def frequencies(self, factor, shape):
        return self.tamper(resolve(Decomposer, "joint").frequencies(factor, shape))


class Unlucky(Method):
    """Fits as l0 does, unless the first sensor's real part is positive. Then it calls ``fail``."""

    name = "unlucky"

    def __init__(self, fail):
        self.fail = fail

    def fit(self, problem):
        if problem.data[0, 0].real > 0:
            self.fail()
        return problem.sparse_fit()[0]


def crash():
    os._exit(9)


def honestly(program, solution, **parts):
    """Replace some matrices, and claim the objective that they really have."""
    changed = replace(solution, **parts)
    objective = program.objective(changed.toeplitz, changed.signal, changed.gram)
    return replace(changed, objective=objective)


def scaled(**factors):
    def tamper(program, solution):
        parts = {name: factor * getattr(solution, name) for name, factor in factors.items()}
        return honestly(program, solution, **parts)

    return Tampered(tamper)


def not_toeplitz(program, solution):
    """The optimum without the Toeplitz constraint: it fits the data, is PSD, and is too low."""
    vectors, values, right = np.linalg.svd(solution.signal, full_matrices=False)
    root = np.sqrt(program.size)
    toeplitz = root * (vectors * values) @ vectors.conj().T
    gram = (right.conj().T * values) @ right / root
    return honestly(program, solution, toeplitz=toeplitz, gram=gram)


def write_package(folder, name, source):
    """Lay out an installed distribution whose one module is a plugin entry point."""
    module = name.replace("-", "_")
    (folder / f"{module}.py").write_text(source)
    metadata = folder / f"{module}-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[gridless_aoa]\n{module} = {module}\n")


def offering_backend(name, body="pass"):
    """Return the source of a package with one backend, which solves as admm does."""
    return f"""
from gridless_aoa.plugin import Backend, hookimpl, resolve

class Offered(Backend):
    name = {name!r}
    def solve(self, program, start=None):
        return resolve(Backend, "admm").solve(program)
    {body}

@hookimpl
def gridless_aoa_plugins():
    return [Offered()]
"""
