"""A geometry as it is typed: ``cube:side=4,spacing=0.5``."""

import contextlib
import re
from typing import Any

from gridless_aoa._errors import InputError

GEOMETRY = re.compile(r"([A-Za-z][\w-]*)(?::([^\\/]*))?")
"""Its groups are the name, and the text of the parameters."""


def geometry_parameters(text: str) -> dict[str, Any]:
    """Read ``side=4,spacing=0.5``."""
    parameters: dict[str, Any] = {}
    for item in filter(None, (part.strip() for part in text.split(","))):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or name in parameters:
            raise InputError(
                f"{item!r} is not a new parameter of the geometry. Write each once, as name=value."
            )
        if name in ("wavelength", "frequency", "speed", "facing", "gains", "coupling"):
            raise InputError(
                f"{name} is not a parameter of the geometry. Give it as an option of its own."
            )
        parameters[name] = _scalar(value)
    return parameters


def _scalar(text: str) -> int | float | str:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(text)
    return text
