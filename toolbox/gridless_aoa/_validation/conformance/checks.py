"""Chooses the suite for a plugin."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from gridless_aoa._arrays.geometry import Geometry
from gridless_aoa._convex.stages import Backend, Decomposer, Relaxation, Sensing
from gridless_aoa._errors import InputError, PluginError
from gridless_aoa._estimation.problem import Method
from gridless_aoa._files.reader import Reader
from gridless_aoa._registry.base import Plugin
from gridless_aoa._responses.element import Element
from gridless_aoa._validation.conformance.arrays import geometry_checks, sensing_checks
from gridless_aoa._validation.conformance.elements import element_checks
from gridless_aoa._validation.conformance.estimators import decomposer_checks, method_checks
from gridless_aoa._validation.conformance.expectations import Checks, expect
from gridless_aoa._validation.conformance.readers import reader_checks
from gridless_aoa._validation.conformance.solvers import backend_checks, relaxation_checks

_SUITES: dict[type[Plugin], Callable[..., Checks]] = {
    Geometry: geometry_checks,
    Element: element_checks,
    Sensing: sensing_checks,
    Relaxation: relaxation_checks,
    Backend: backend_checks,
    Decomposer: decomposer_checks,
    Method: method_checks,
    Reader: reader_checks,
}


def conformance_checks(plugin: Plugin, /, **parameters: Any) -> list[Callable[[], None]]:
    """Return the checks that a plugin of this kind must pass.

    Each takes no arguments, raises `AssertionError` on a breach, and has a ``__name__`` that pytest
    shows. ``parameters`` build a geometry. A reader takes the ``path`` of a file, and the
    ``samples`` or ``positions`` that it holds.
    """
    suite = next((suite for kind, suite in _SUITES.items() if isinstance(plugin, kind)), None)
    if suite is None:
        raise PluginError(f"{plugin!r} is not a plugin. Give an instance of one of the kinds.")
    if parameters and not isinstance(plugin, Geometry | Reader):
        raise InputError("Only a geometry or a reader takes parameters. Configure the instance.")
    checks = [("can_be_chosen", lambda: _can_be_chosen(plugin)), *suite(plugin, **parameters)]
    return [_named(name, call) for name, call in checks]


def _named(name: str, call: Callable[[], object]) -> Callable[[], None]:
    def check() -> None:
        call()

    check.__name__ = check.__qualname__ = name
    return check


def _can_be_chosen(plugin: Plugin) -> None:
    name = getattr(plugin, "name", None)
    expect(
        isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][\w-]*", name),
        f"The name is {name!r}. Give a letter or a digit, then letters, digits, '-' and '_'.",
    )
    reason = plugin.unavailable_reason()
    expect(reason is None, f"The plugin is unavailable: {reason}")
