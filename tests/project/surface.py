"""Lists the public surface, one fact a line. Run it to add new lines to surface.txt."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import typer

import gridless_aoa as aoa
from gridless_aoa._cli.app import app, main
from gridless_aoa._studies import entries, study
from gridless_aoa._validation.report import Skipped

RECORD = Path(__file__).with_suffix(".txt")
MODULES = ["", ".plugin", ".plot", ".testing", "_admm", "_cvxpy", "_picos"]
LINE = "--array ula:sensors=6"
COMMANDS = [
    f"simulate {LINE} --sources 1 --snapshots 4 --output x.npy",
    f"estimate x.npy {LINE} --backend admm --bearing --colatitude",
    f"estimate x.npy {LINE} --frame 4",
    f"estimate x.npy {LINE} --frame 4 --track --bearing --colatitude",
    f"simulate {LINE} --azimuth 60 --distance 3 --snapshots 4 --output near.npy",
    f"estimate near.npy {LINE} --elevation 0 --distance 1:10",
    f"estimate near.npy {LINE} --elevation 0 --distance 1:10 --frame 4 --track",
    f"calibrate x.npy {LINE} --azimuth 60",
    f"inspect {LINE}",
    f"validate x.npy {LINE} --backend admm,cvxpy-scs",
    "plugins",
    f"channel h.npy {LINE} --transmitter ula:sensors=2 --frequencies 1G:1M:1007M --times 0,1,2",
]


STUDY_KEYS = {"key": study.DEFAULTS, "array": entries.ARRAY_KEYS, "method": entries.METHOD_KEYS}
RESULTS = [
    "Bound",
    "Calibration",
    "Certificate",
    "Decomposition",
    "Estimate",
    "Frame",
    "FrequencyEstimate",
    "LeastSquares",
    "Manifold",
    "Minimiser",
    "Paths",
    "Projection",
    "Resolvability",
    "Scene",
    "Sweep",
    "Track",
    "TrackPoint",
    "Validation",
]
"""Users read these and never build them."""


def _public(names):
    return [name for name in names if not name.startswith("_")]


def _parameters(label, function):
    parameters = inspect.signature(function).parameters
    for place, name in enumerate(parameters):
        parameter = parameters[name]
        if name.startswith("_") or name == "self":
            continue
        yield f"{label}({name})"
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            yield f"{label}({name}) at {place}"
        if parameter.default is not parameter.empty:
            yield f"{label}({name}) optional"


def _members(label, kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = {*dir(str)} if issubclass(kind, str) else set()
    for name in _public({*dir(kind), *inspect.get_annotations(kind), *fields} - inherited):
        yield f"{label}.{name}"
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from _parameters(f"{label}.{name}", member)


def python_names():
    from gridless_aoa._spaces.directions import Ambiguity

    yield from _members("Ambiguity", Ambiguity)
    for module in (importlib.import_module(f"gridless_aoa{suffix}") for suffix in MODULES):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            yield label
            if not str(getattr(value, "__module__", "")).startswith("gridless_aoa"):
                continue
            if inspect.isfunction(value):
                yield from _parameters(label, value)
            elif inspect.isclass(value) and not issubclass(value, Exception):
                yield from _members(label, value)
                if not inspect.isabstract(value) and name not in RESULTS:
                    yield from _parameters(label, value)


def instance_names():
    """What only an instance shows, and the fields of classes that have no public name."""
    problems = []

    class Spy(aoa.plugin.Method):
        def fit(self, problem):
            problems.append(problem)
            return problem.sparse_fit()[0]

    aoa.estimate(np.ones(6, complex), aoa.make_array("ula", sensors=6), method=Spy())
    program = aoa.plugin.Program((3,), np.eye(3), np.ones((3, 1)))
    report = aoa.cross_validate(np.ones(3, complex), np.arange(3), backends=["admm"])
    instances = {
        "RealForm": aoa.plugin.RealForm(program),
        "ScaledProgram": aoa.plugin.ScaledProgram(program),
        "Problem.route": problems[0].route,
        "Manifold.lattice": problems[0].manifold.lattice,
        "plugins()": aoa.plugins()[0],
        "Validation.rows": report.rows[0],
        "Validation.methods": report.methods[0],
    }
    for label, instance in instances.items():
        yield from (f"{label}.{name}" for name in _public(vars(instance)))
    yield from _members("Validation.skipped", Skipped)


def study_names():
    for kind, keys in STUDY_KEYS.items():
        yield from (f"study {kind} {key}" for key in keys)
    near = {"array": "ula:sensors=6", "sources": 1, "distance": 3, "trials": 1}
    result = aoa.sweep(near, workers=1)
    yield from _fields("sweep row", result.rows)
    yield from _fields("sweep summary", result.summary)


def plugin_names():
    for row in aoa.plugins():
        if row.package == "gridless-aoa":
            yield f"{row.kind} {row.name}"
            if row.kind == "geometry":
                geometry = aoa.plugin.resolve(aoa.plugin.Geometry, row.name)
                yield from _parameters(f"geometry {row.name}", geometry.positions)


def flags():
    root = typer.main.get_command(app)
    for name, command in {"*": root, **root.commands}.items():
        yield from (
            f"aoa {name} {flag}"
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        )


def _fields(label, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{label}.{key}"
            yield from _fields(f"{label}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _fields(label, inner)


def _printed(arguments):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main(arguments)
    return printed.getvalue()


def output_fields():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        np.save("h.npy", np.ones((6, 2, 8, 3), complex))
        for command in map(str.split, COMMANDS):
            yield from _fields(f"JSON {command[0]}", json.loads(_printed([*command, "--json"])))
            if command[0] in ("estimate", "channel"):
                _printed([*command, "--output", "x.csv"])
                header = Path("x.csv").read_text(encoding="utf-8").splitlines()[0]
                yield from (f"CSV {command[0]} {column}" for column in header.split(","))


def present():
    parts = python_names, instance_names, study_names, plugin_names, flags, output_fields
    return {fact for part in parts for fact in part()}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join([*sorted(recorded() | present()), ""]), encoding="utf-8")
