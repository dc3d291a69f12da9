"""The array that the paper's design guideline gives for a number of sources."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gridless_aoa._analysis.resolvability import Resolvability, resolvability
from gridless_aoa._checks import whole
from gridless_aoa._errors import InputError
from gridless_aoa._limits import MAX_SENSORS
from gridless_aoa._model.array import make_array


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A geometry with its parameters, and what it resolves."""

    geometry: str
    parameters: dict[str, Any]
    resolvability: Resolvability

    @property
    def specification(self) -> str:
        """The array as it is typed after ``--array``."""
        values = ",".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{self.geometry}:{values}"

    def __repr__(self) -> str:
        return f"{self.specification}\n\n{self.resolvability}"


def design_array(sources: int) -> Design:
    """Return the smallest of the guideline's arrays, 1 or 2 by 2 by 2K: two rows of 2K sensors."""
    sources = whole(sources, "The number of sources", least=1)
    if 4 * sources > MAX_SENSORS:
        raise InputError(
            f"{sources:,} sources need {4 * sources:,} sensors, and the limit is {MAX_SENSORS:,}. "
            f"Ask for at most {MAX_SENSORS // 4:,}."
        )
    parameters: dict[str, Any] = {"rows": 2, "columns": 2 * sources, "spacing": 0.5}
    return Design("ura", parameters, resolvability(make_array("ura", **parameters)))
