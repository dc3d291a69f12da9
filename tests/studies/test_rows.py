"""What the rows, the summary and the picture say."""

import csv
import math
import sys
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import gridless_aoa as aoa
from faulty_plugins import Unlucky
from gridless_aoa._studies.dispatch import run_trials
from gridless_aoa._studies.study import load_study
from gridless_aoa.plugin import Fit, Method
from gridless_aoa_sparse._l0 import L0

LINE = {"array": "ula:sensors=8", "sources": 1, "trials": 4}


class Fixed(Method):
    name = "fixed"

    def __init__(self, *points):
        self.points = np.array(points, dtype=float)

    def fit(self, problem):
        return Fit(self.points, refinable=False)


def run(study, **options):
    return aoa.sweep(study, workers=1, **options)


def test_a_known_miss_in_direction():
    along_x_and_y = Fixed([0, 1, 0], [1, 0, 0])
    study = {"array": "cube:side=3", "azimuth": [3, 94], "method": along_x_and_y, "trials": 1}
    (row,) = run(study).rows
    errors = row["error"], row["mean_error"], row["worst_error"]
    assert errors == pytest.approx((math.sqrt(12.5), 3.5, 4))


def test_a_known_miss_in_frequency_wraps_around():
    study = {"array": "ura:rows=3,columns=3", "domain": "frequencies", "trials": 1}
    result = run(study | {"frequencies": [[0.98, 0.5]], "method": Fixed([0.01, 0.54])})
    (row,) = result.rows
    assert (row["error"], row["mean_error"]) == pytest.approx((0.05, 0.035))
    assert result.unit == "cycles"


def test_one_tone_meets_the_bound_in_closed_form():
    study = {"array": "ula:sensors=8", "domain": "frequencies", "sources": 1, "snr": 20}
    (summary,) = run(study | {"trials": 150}).summary
    bound = math.sqrt(6 * 0.01 / (8 * (8**2 - 1))) / (2 * math.pi)
    assert (summary["crb"], summary["median_crb"]) == pytest.approx((bound, bound))
    assert summary["median_error"] == pytest.approx(0.674 * bound, rel=0.33)  # a Gaussian's
    assert summary["error"] == pytest.approx(bound, rel=0.2)  # 3.5 standard errors


def test_a_rows_seed_makes_its_scene_again():
    cube = aoa.make_array("cube", side=3)
    row = run({"array": cube, "sources": 1, "snr": 5, "snapshots": 2, "trials": 2}).rows[1]
    scene = aoa.simulate(cube, sources=1, snr=5, snapshots=2, seed=row["seed"])
    found = aoa.estimate(scene.data, cube, sources=1)
    arc = np.degrees(np.arccos(found.directions[0] @ scene.directions[0]))
    assert row["error"] == pytest.approx(arc)


def test_a_trial_is_the_same_in_a_larger_study_and_differs_with_the_seed():
    study = LINE | {"snr": 10}
    rows = run(study).rows
    larger = run(study | {"snr": [0, 10], "method": ["bartlett", "l0"], "trials": 5}).rows
    assert [r for r in larger if (r["snr"], r["method"]) == (10, "l0")][:4] == rows
    assert len({row["error"] for row in rows + run(study | {"seed": 1}).rows}) == 8


@pytest.mark.parametrize(
    ("fail", "text"),
    [(lambda: 1 / 0, "ZeroDivisionError: division by zero"), (sys.exit, "SystemExit:")],
)
def test_a_failed_trial_is_recorded_and_the_study_goes_on(fail, text):
    result = run(LINE | {"method": Unlucky(fail), "trials": 10}, output="rows.csv")
    line = aoa.make_array("ula", sensors=8)
    fails = [aoa.simulate(line, sources=1, seed=r["seed"]).data[0].real > 0 for r in result.rows]
    assert 0 < sum(fails) < 10
    with Path("rows.csv").open(newline="") as file:
        written = list(csv.DictReader(file))
    assert [(r["failure"], r["found"]) for r in written] == [
        (text, "") if failed else ("", "1") for failed in fails
    ]
    assert result.summary[0]["failed"] == sum(fails)
    assert result.warnings == (f"{sum(fails)} of the trials of unlucky failed. {text}",)


def test_a_wrong_count_shows_in_the_summary():
    buried = LINE | {"snr": [-30, 30], "count_given": False, "noise_given": True}
    assert [row["miscounted"] for row in run(buried).summary] == [4, 0]


def test_trials_use_one_blas_thread_and_leave_the_setting_alone():
    def threads():
        return {
            p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"
        }

    seen = []
    with threadpoolctl.threadpool_limits(2, user_api="blas"):
        before = threads()
        run(LINE | {"method": Unlucky(lambda: seen.append(threads())), "trials": 10})
        assert threads() == before
    assert set().union(*seen) == {1}


def test_a_label_is_never_a_spreadsheet_formula():
    run(LINE | {"method": {"label": "=1+1", "method": "l0"}, "trials": 1}, output="rows.csv")
    assert ",'=1+1," in Path("rows.csv").read_text()


def test_the_picture_shows_the_summary():
    methods = ["l0", {"label": "$beam_", "method": "bartlett"}]
    result = run(LINE | {"snr": [20, 0, math.inf], "method": methods, "trials": 2})
    figure = result.plot()
    squares, medians, noiseless, _ = figure.axes
    at_20, at_0 = (row for row in result.summary[:4] if row["method"] == "l0")
    for ax, error, bound in (squares, "error", "crb"), (medians, "median_error", "median_crb"):
        lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
        assert lines["l0"] == [[0, at_0[error]], [20, at_20[error]]]
        assert lines["Cramér-Rao bound"] == [[0, at_0[bound]], [20, at_20[bound]]]
    assert "noiseless" in noiseless.get_title()
    figure.savefig("picture.png", dpi=30)


def test_trials_are_fitted_together_and_any_part_of_them_alike(monkeypatch):
    study = load_study(LINE | {"sources": [1, 2], "snr": 20, "snapshots": 20, "trials": 70}).study
    alone, fit = [], L0.fit
    monkeypatch.setattr(L0, "fit", lambda *given: alone.append(1) or fit(*given))

    def outcomes(numbers):
        batches = run_trials(study, numbers, workers=1, scheduler=None)
        return {number: outcome._replace(seconds=0) for ((number, outcome),) in batches}

    whole = outcomes(range(140))
    assert len(alone) < 20
    assert outcomes([5, 6, 131]) == {number: whole[number] for number in (5, 6, 131)}


def test_a_group_that_fails_leaves_each_trial_to_run_alone(monkeypatch):
    expected = [row["error"] for row in run(LINE | {"snr": 10}).rows]
    monkeypatch.setattr(L0, "fit_frames", lambda *_: 1 / 0)
    assert [row["error"] for row in run(LINE | {"snr": 10}).rows] == pytest.approx(expected, 1e-3)
