import csv
import math
from pathlib import Path

import pytest

from gridless_aoa._studies import published, reproduction


def table(name):
    with Path("reproduction", name).open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_on_a_corner_of_the_paper(command, monkeypatch):
    corner = {"l1": (3.33e-19, 0.00311), "l0": (3.33e-19, 3.05e-6)}
    monkeypatch.setattr(published, "NOISELESS", {(published.PLANAR, (1, 3, 6)): corner})
    monkeypatch.setattr(published, "SNRS", (0,))
    monkeypatch.setattr(reproduction, "SHARES", (0.5, 1))
    assert command("reproduce", "--trials", 3, "--workers", 1)[0] == 0

    table_1 = ["1x3x6", "4", "8", "2x4x4", "4", "15"]
    assert [(r["ours"], r["published"]) for r in table("table.csv")] == [(v, v) for v in table_1]
    exact = [r for r in table("noiseless.csv") if r["method"] == "l0" or r["sources"] == "1"]
    assert [float(row["ours"]) for row in exact] == pytest.approx([0, 0, 0], abs=1e-6)
    _, upper, l0 = table("noisy.csv")
    assert float(upper["published_upper"]) == pytest.approx(2.0, abs=0.05)
    assert float(l0["ours"]) == pytest.approx(1, abs=0.45)  # three standard errors of 27 values
    for name in "noiseless.png", "noisy.png":
        assert Path("reproduction", name).read_bytes().startswith(b"\x89PNG")


def test_tau_at_a_share_of_one_is_the_papers_upper_bound():
    log = math.log(56)
    odds = 2 * 0.1 * (1 + 1 / log) * math.sqrt(56 * log + 56 * math.log(4 * math.pi * log))
    assert reproduction.tau_at(20, 1) == pytest.approx(odds / (1 + odds))
    assert reproduction.tau_at(20, 0.5) == pytest.approx(odds / (2 + odds))


@pytest.mark.parametrize(
    ("found", "mean_error", "expected"),
    [(4, 0.01, 0.01), (3, 0.01, 0.07), (0, None, 0.25), (None, None, 0.25)],
)
def test_a_missed_source_costs_as_much_as_a_guess(found, mean_error, expected):
    row = {"sources": 4, "found": found, "mean_error": mean_error}
    assert reproduction.score(row) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--quick", "--trials", 5], "Give one of the two"),
        (["--trials", 1], "at least 2"),
        (["--quick", "--output", "taken"], "Use another folder"),
    ],
)
def test_bad_usage(command, arguments, reason):
    Path("taken").write_text("mine")
    code, _, err = command("reproduce", *arguments)
    assert code == 2
    assert reason in err
