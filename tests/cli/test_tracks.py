import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenery import CUBE, gaussian, steering, unit_vectors

LINE = "estimate moving.npy --array array.npy --wavelength 1 --frame 16"
AZIMUTHS = np.array([350 + 2.0 * np.arange(12), 120 - 1.0 * np.arange(12)]) % 360


@pytest.fixture(autouse=True)
def moving(tmp_path):
    """Two sources, which take turns at being the stronger."""
    random = np.random.default_rng(0)
    frames = [
        steering(0.4 * CUBE, unit_vectors(azimuth, 20))
        * np.roll([1, 2], n)
        @ gaussian(random, 2, 16)
        for n, azimuth in enumerate(AZIMUTHS.T)
    ]
    np.save(tmp_path / "moving.npy", np.hstack(frames) + 0.2 * gaussian(random, len(CUBE), 192))
    np.save(tmp_path / "array.npy", 0.4 * CUBE)


def rows_of(outcome):
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def errors_of(rows, column):
    own = {row["track"]: int(abs(float(row["azimuth"]) - 115) < 20) for row in rows}
    assert sorted(own.values()) == [0, 1]
    truth = [AZIMUTHS[own[row["track"]], int(row["frame"])] for row in rows]
    return (np.array([float(row[column]) for row in rows]) - truth + 180) % 360 - 180


def test_the_new_columns_go_last_and_are_blank_until_a_source_is_confirmed(run):
    plain, rows = rows_of(run(LINE)), rows_of(run(f"{LINE} --track"))
    added = ["track", "track_azimuth", "track_elevation", "track_std", "track_merged"]
    assert list(rows[0]) == [*plain[0], *added]
    assert [{name: row[name] for name in plain[0]} for row in rows] == plain
    assert {row[name] for row in rows[:6] for name in added} == {""}
    assert {row["track_merged"] for row in rows[6:]} == {"false"}
    assert abs(errors_of(rows[6:], "track_azimuth")).max() < 1


def test_smoothing_gives_every_row_its_track(run):
    rows = rows_of(run(f"{LINE} --smooth --plot tracks.svg"))
    assert len(rows) == 24
    assert errors_of(rows, "track_azimuth").std() < errors_of(rows, "azimuth").std()
    assert "track 1" in Path("tracks.svg").read_text(encoding="utf-8")


def test_json(run):
    first, *_, last = map(json.loads, run(f"{LINE} --pause 3 --json --bearing").out.splitlines())
    source = last["sources"][0]
    assert list(first["sources"][0]) == list(source)
    assert first["sources"][0]["track"] is None
    assert {each["track"] for each in last["sources"]} == {0, 1}
    assert_allclose(source["track_bearing"], (90 - source["track_azimuth"]) % 360)
    assert_allclose(source["track_direction"], source["direction"], atol=0.02)


@pytest.mark.parametrize("flag", ["--track", "--smooth", "--pause 0"])
def test_tracks_need_frames(run, flag):
    assert "Give --frame N" in run(LINE.replace("--frame 16", flag)).refusal


def test_a_negative_pause(run):
    assert "--pause is -1" in run(f"{LINE} --pause -1").refusal
