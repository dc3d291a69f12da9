"""--azimuth, --elevation and --distance."""

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridless_aoa as aoa
from scenery import CUBE, gaussian, sound, steering, unit_vectors

POSITIONS = 0.4 * CUBE + [1, 2, 3]
CENTRE = POSITIONS.mean(axis=0)
ESTIMATE = "estimate x.npy --array cube.npy --wavelength 1"
NEAR_COLUMNS = ["azimuth_std", "elevation_std", "distance", "distance_std", "x", "y", "z"]


@pytest.fixture(autouse=True)
def cube(tmp_path):
    np.save(tmp_path / "cube.npy", POSITIONS)


def spherical_wave(source):
    ranges = np.linalg.norm(source - POSITIONS, axis=1)
    return np.exp(-2j * np.pi * ranges) / ranges


def noise():
    return 1e-3 * gaussian(np.random.default_rng(0), len(POSITIONS))


@pytest.mark.parametrize("sector", ["-60:60", "-60,60", "300:60", "−60:60"])
def test_a_sector_leaves_out_a_stronger_source(run, sector):
    np.save("x.npy", steering(POSITIONS, unit_vectors([340, 160], 0)) @ [1, 1.2])
    assert run(f"{ESTIMATE} --sources 1 --json").angles[0, 0] == pytest.approx(160, abs=3)
    found = run(f"{ESTIMATE} --sources 1 --json --azimuth {sector}")
    assert found.angles[0, 0] == pytest.approx(340, abs=3)


def test_each_angle_has_its_error_bar(run):
    np.save("x.npy", steering(POSITIONS, unit_vectors(30, -60))[:, 0] + noise())
    line = f"{ESTIMATE} --noise-variance 1e-6"
    # A cube sees every direction alike, and at 60° a degree of azimuth is half a degree of arc.
    arc = np.degrees(np.sqrt(1e-6 / 2 / len(POSITIONS)) / (2 * np.pi * POSITIONS[:, 0].std()))
    (free,) = run(f"{line} --json").record["sources"]
    assert (free["azimuth_std"], free["elevation_std"]) == pytest.approx((2 * arc, arc), rel=0.2)
    assert "distance" not in free
    assert "azimuth std" not in run(line).out
    (fixed,) = run(f"{line} --elevation -60 --json").record["sources"]
    assert (fixed["elevation"], fixed["elevation_std"]) == pytest.approx((-60, 0))
    heading, row, *_ = run(f"{line} --elevation -60 --bearing").out.splitlines()
    assert "bearing std°  elevation std°" in heading
    assert row.split()[1:5] == ["60.00", "-60.00", f"{fixed['azimuth_std']:.2g}", "fixed"]


def test_a_near_source_has_a_position(run):
    source = CENTRE + 3 * unit_vectors(200, 20)
    np.save("x.npy", spherical_wave(source) + noise())
    record = run(f"{ESTIMATE} --distance 1:inf --json").record
    (found,) = record["sources"]
    assert_allclose(found["position"], source, atol=0.02)
    assert abs(found["distance"] - 3) < 4 * found["distance_std"] < 0.04
    assert {"distance", "position"} < set(record["convention"])


def test_a_plane_wave_is_too_far_to_range(run):
    np.save("x.npy", steering(POSITIONS, unit_vectors(30, 10))[:, 0] + noise())
    (found,) = run(f"{ESTIMATE} --distance 1:inf --json --output a.csv").record["sources"]
    assert found["distance_std"] is None
    with open("a.csv", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["distance_std"] == ""


def test_frames_without_sources_have_the_same_columns(run):
    source = CENTRE + 2 * unit_vectors(70, 0)
    frames = [np.nan * noise(), spherical_wave(source), 0 * noise(), spherical_wave(source)]
    np.save("x.npy", np.column_stack(frames))
    text = run(f"{ESTIMATE} --distance 1:10 --elevation 0 --frame 1").out
    heading, *rows = (row[:-3] for row in csv.reader(io.StringIO(text)))
    assert heading[-8:] == ["warnings", *NEAR_COLUMNS]
    assert [len(row) for row in rows] == [len(heading)] * 4
    assert rows[0][-7:] == rows[2][-7:] == [""] * 7
    assert_allclose(np.array([rows[1][-3:], rows[3][-3:]], float), [source] * 2, atol=1e-5)


@pytest.mark.parametrize("more", ["", "--method music", "--frame 1024"])
def test_a_band_takes_limits_and_any_method(run, more):
    ring = aoa.Array(0.05 * unit_vectors(60 * np.arange(6), 0), speed=343)
    np.save("ring.npy", ring.positions)
    below = unit_vectors(100, -30)
    np.save("x.npy", sound(np.random.default_rng(0), ring, below, length=1024, snr=30))
    line = "estimate x.npy --array ring.npy --speed 343 --sample-rate 16k --band 1k:3k --sources 1"
    assert_allclose(run(f"{line} --elevation -90:0 --json {more}").angles, [(100, -30)], atol=2)


def test_simulate_places_near_sources(run):
    line = "simulate --array cube.npy --wavelength 1 --output x.npy --azimuth 70"
    (truth,) = run(f"{line} --elevation -10 --distance 2.5 --json").record["sources"]
    source = CENTRE + 2.5 * unit_vectors(70, -10)
    assert_allclose([truth["distance"], *truth["position"]], [2.5, *source])
    ratios = np.load("x.npy") / spherical_wave(source)
    assert_allclose(ratios, ratios[0])
    heading, *rows, _ = run(f"{line},90 --distance 2,3.5").out.splitlines()
    assert heading.endswith("distance m")
    assert [float(row.split()[-1]) for row in rows] == [2, 3.5]


def test_simulate_draws_within_limits(run):
    line = "simulate --array cube --output x.npy --sources 20 --json"
    drawn = run(f"{line} --elevation -10:30 --distance 3:8").record["sources"]
    for name, low, high in ("elevation", -10, 30), ("distance", 3, 8):
        values = [source[name] for source in drawn]
        assert low <= min(values) < (low + high) / 2 < max(values) <= high
    assert_allclose(run(f"{line} --elevation 5").angles[:, 1], 5)


@pytest.mark.parametrize("more", ["", "--frame 1"])
def test_a_doubtful_unit_is_told_once_and_before_the_work(run, more):
    np.save("line.npy", np.outer(np.arange(4), [50, 0, 0]))
    np.save("x.npy", np.ones((4, 2), complex))
    line = f"estimate x.npy --array line.npy --wavelength 1 {more}"
    assert run(line).err.count("--unit cm") == 1
    assert "--unit cm" in run(f"{line} --sources 9").err  # which the method refuses
