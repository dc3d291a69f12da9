"""What `cross_validate` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from gridless_aoa._tables import Tabular


@dataclass(frozen=True, kw_only=True)
class Row:
    """One backend on one case. The figures are None if it gave no usable answer.

    Attributes
    ----------
    status
        The backend's own, or ``"error"``.
    objective, violation, eigenvalue, rank
        Recomputed from the matrices: the objective, the worst relative violation of an equality,
        the block's smallest eigenvalue over the objective, and T's rank.
    disagreement
        In cycles, for each decomposer whose frequencies must agree with the others'.
    faults
        Sentences. A row passes if it has none.
    """

    case: str
    backend: str
    status: str
    objective: float | None = None
    violation: float | None = None
    eigenvalue: float | None = None
    rank: int | None = None
    disagreement: dict[str, float] = field(default_factory=dict)
    seconds: float
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Skipped:
    """A plugin that took no part in one case or, if ``case`` is None, in any."""

    kind: str
    name: str
    case: str | None
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Tabular):
    """The outcome of `cross_validate`. ``warnings`` give every reason why it did not pass."""

    rows: tuple[Row, ...]
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether at least two backends ran every case, and no row has a fault."""
        return not self.warnings

    def __bool__(self) -> bool:
        return self.passed

    def _table(self) -> tuple[dict[str, list[str]], str]:
        rows = self.rows
        columns = {
            "case": [row.case for row in rows],
            "backend": [row.backend for row in rows],
            "status": [row.status for row in rows],
            "objective": [_cell(row.objective, "#.7g") for row in rows],
            "violation": [_cell(row.violation) for row in rows],
            "eigenvalue": [_cell(row.eigenvalue) for row in rows],
            "rank": [_cell(row.rank, "d") for row in rows],
        }
        for name in dict.fromkeys(name for row in rows for name in row.disagreement):
            columns[f"Δf {name}"] = [_cell(row.disagreement.get(name)) for row in rows]
        columns["seconds"] = [f"{row.seconds:.2f}" for row in rows]
        columns["check"] = ["FAILED" if row.faults else "ok" for row in rows]

        lines = [
            f"Skipped the {s.kind} {s.name}{f' on {s.case!r}' if s.case else ''}: {s.reason}"
            for s in self.skipped
        ]
        backends = ", ".join(dict.fromkeys(columns["backend"]))
        lines.append(f"Passed: {backends} agree." if self.passed else "FAILED.")
        return columns, "\n".join(lines)


def _cell(value: float | None, style: str = ".0e") -> str:
    return "-" if value is None else format(value, style)
