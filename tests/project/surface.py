"""Lists the public surface, one fact a line. Run it to add new lines to surface.txt."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import typer

import gridless_aoa as aoa
from gridless_aoa._cli.app import app, main

RECORD = Path(__file__).with_suffix(".txt")
MODULES = ["", ".plugin", ".plot", ".testing", "_admm", "_cvxpy", "_picos"]
LINE = "--array ula:sensors=6"
COMMANDS = [
    f"simulate {LINE} --sources 1 --snapshots 4 --output x.npy",
    f"estimate x.npy {LINE} --backend admm --bearing --colatitude",
    f"estimate x.npy {LINE} --frame 4",
    f"inspect {LINE}",
    f"validate x.npy {LINE} --backend admm,cvxpy-scs",
    "plugins",
]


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
    for name in _public({*dir(kind), *inspect.get_annotations(kind), *fields}):
        yield f"{label}.{name}"
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from _parameters(f"{label}.{name}", member)


def python_names():
    from gridless_aoa._estimation.results import Ambiguity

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
                if not inspect.isabstract(value):
                    yield from _parameters(label, value)


def plugin_names():
    for row in aoa.plugins():
        if row.package == "gridless-aoa":
            yield f"{row.kind} {row.name}"
            if row.kind == "geometry":
                geometry = aoa.plugin.resolve(aoa.plugin.Geometry, row.name)
                yield from _parameters(f"geometry {row.name}", geometry.positions)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"aoa {name} {flag}" for each in command.params for flag in each.opts)


def _fields(label, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{label}.{key}"
            yield from _fields(f"{label}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _fields(label, inner)


def json_fields():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command in map(str.split, COMMANDS):
            printed = io.StringIO()
            with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
                main([*command, "--json"])
            yield from _fields(f"JSON {command[0]}", json.loads(printed.getvalue()))


def present():
    return {*python_names(), *plugin_names(), *flags(), *json_fields()}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join([*sorted(recorded() | present()), ""]), encoding="utf-8")
