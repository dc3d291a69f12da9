"""What `calibrate` returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from gridless_aoa._arrays.array import Array
from gridless_aoa._notice import Notice
from gridless_aoa._tables import Tabular

LISTED = 8
"""A sentence names at most so many recordings or sensors."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(Tabular):
    """A calibrated array, and how well it does.

    Attributes
    ----------
    array
        The calibrated `Array`. Its ``gains`` hold the channels' gains, whatever the model.
    model
        The name of the model that was fitted.
    error_before, error_after
        The median error of the known sources' directions in degrees of arc, with the array as it
        was given and as calibrated. Each direction is left out of the fit that finds it. They are
        None where that cannot be measured.
    residual_before, residual_after
        The same for the norm of what the model leaves of the sources' signals, over their own.
    compared
        The error and the residual of each model that was tried, by name.
    left_out
        The numbers of the recordings that were not used, counted from 0.
    warnings
        Sentences, each with a ``code``.
    """

    array: Array
    model: str
    error_before: float | None
    error_after: float | None
    residual_before: float
    residual_after: float
    compared: dict[str, tuple[float | None, float]]
    left_out: tuple[int, ...]
    warnings: tuple[Notice, ...]
    _basis: str

    @property
    def doubtful(self) -> bool:
        """Whether a warning puts the calibration in doubt."""
        return any(warning.doubt for warning in self.warnings)

    def _table(self) -> tuple[dict[str, list[str]], str]:
        rows = {"as given": (self.error_before, self.residual_before), **self.compared}
        columns = {"model": list(rows)}
        if self.error_before is not None:
            columns["error°"] = ["-" if e is None else f"{e:.2f}" for e, _ in rows.values()]
        columns["residual"] = [f"{residual:.2g}" for _, residual in rows.values()]
        return columns, f"model {self.model}, {self._basis}"


def listing(items: Iterable[object]) -> str:
    """Name the first few items, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - LISTED} more" if len(texts) > LISTED else ""
    return ", ".join(texts[:LISTED]) + rest


def counting(count: int, noun: str) -> str:
    """Write "1 recording" or "2 recordings"."""
    return f"{count} {noun}{'s' * (count != 1)}"
