"""Studies with elements, stored arrays, limits and distances."""

import math
from pathlib import Path

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._studies.study import load_study
from gridless_aoa.plugin import Fit, Method
from scenery import grid, random_directions, steering, unit_vectors

CUBE = "cube:side=3,spacing=0.4"
NEAR = {"array": CUBE, "sources": 1, "distance": [2, 4], "snr": 40, "trials": 2}
BOX = 0.3 * grid(2, 2, 2)


class Fixed(Method):
    name = "fixed"

    def __init__(self, *points):
        self.points = np.array(points, dtype=float)

    def fit(self, problem):
        return Fit(self.points, refinable=False)


def run(study, **options):
    result = aoa.sweep(study, workers=1, **options)
    assert not [row["failure"] for row in result.rows if row["failure"]]
    return result


def bounds(**study):
    return [row["crb"] for row in run({"snr": 20, "trials": 1} | study).rows]


def fingerprint(array):
    return load_study({"array": array, "sources": 1}).fingerprint()


def pattern(gain=1.0):
    ways = random_directions(np.random.default_rng(0), 300)
    return aoa.Pattern(ways, np.append(gain, np.ones(7))[:, None] * steering(BOX, ways))


def test_an_element_and_its_normals_reach_the_scene_and_the_bound():
    """Side on, a cardioid has half the amplitude, which doubles the bound."""
    Path("up.csv").write_text("nx,ny,nz\n" + "0,0,1\n" * 26)
    sideways = {"array": CUBE, "element": "cardioid"}
    aoa.make_array(CUBE, element="cardioid", normals=(0, 0, 1)).save("cube.aoa")
    arrays = [
        CUBE,
        sideways | {"label": "vector", "normals": [0, 0, 1]},
        sideways | {"label": "file", "normals": "up.csv"},
        {"array": CUBE, "label": "list", "element": ["cardioid"] * 26, "normals": "0,0,1"},
        "cube.aoa",
    ]
    isotropic, *others = bounds(array=arrays, azimuth=30)
    assert others == pytest.approx([2 * isotropic] * 4)


def test_gains_and_coupling_reach_the_bound_and_the_fingerprint():
    """Half the amplitude doubles the bound."""
    np.save("half.npy", np.eye(26) / 2)
    Path("gains.csv").write_text("gain\n" + "0.5\n" * 26)
    said = [{"gains": [0.5] * 26}, {"gains": "gains.csv"}, {"coupling": "half.npy"}]
    arrays = [{"array": CUBE, "label": str(number)} | each for number, each in enumerate(said)]
    plain, *others = bounds(array=[CUBE, *arrays], azimuth=30)
    assert others == pytest.approx([2 * plain] * 3)
    before = fingerprint(arrays[1])
    Path("gains.csv").write_text("gain\n" + "0.6\n" * 26)
    assert fingerprint(arrays[1]) != before


def test_a_near_field_study_scores_the_distance():
    methods = ["l0", {"label": "plane", "distance": math.inf}]
    result = run(NEAR | {"method": methods}, output="rows.csv")
    near, plane = result.summary
    for row in result.rows[:2]:
        assert 0 < row["distance_error"] < 4 * row["distance_crb"] < 0.2
        assert row["distance_std"] == pytest.approx(row["distance_crb"], rel=0.4)
    assert (near["unranged"], plane["unranged"], plane["distance_error"]) == (0, 2, None)
    assert plane["distance_crb"] == near["distance_crb"]
    assert result.rows[0]["residual"] < 0.02 < result.rows[2]["residual"]
    heading = Path("rows.csv").read_text().partition("\n")[0]
    assert heading.endswith(",failure,distance_error,distance_crb,distance_std")
    assert run(NEAR | {"method": methods}, output="rows.csv").summary == result.summary


@pytest.mark.parametrize("far", [{"distance": math.inf}, {"distance": None}])
def test_other_studies_have_no_columns_for_it(far):
    result = run(NEAR | far | {"method": {"label": "near", "distance": [1, math.inf]}})
    assert not [key for key in [*result.rows[0], *result.summary[0]] if "distance" in key]
    assert result.rows[0]["crb"] > 0


def test_sources_one_behind_another_are_paired_by_distance():
    radius = 0.4 * math.sqrt(3)
    near, far = ([*unit_vectors(a, 0), math.atan(radius / d)] for a, d in [(31, 2.1), (30, 6.1)])
    study = {"array": CUBE, "azimuth": [30, 31], "distance": [2, 6], "method": Fixed(near, far)}
    (row,) = run(study | {"trials": 1}).rows
    assert (row["error"], row["distance_error"]) == pytest.approx((1, 0.1))


def test_the_bound_knows_what_the_method_is_rightly_told():
    """A cube measures both angles alike, so one has half the variance of two."""
    methods = ["l0", *({"label": str(told), "elevation": told} for told in (10, 30, [0, 20]))]
    free, told, misled, bounded = bounds(array=CUBE, sources=1, elevation=10, method=methods)
    assert [told * math.sqrt(2), misled, bounded] == pytest.approx([free] * 3)


def test_a_known_distance_has_no_error():
    (row,) = run(NEAR | {"distance": 3, "trials": 1, "method": {"label": "a", "distance": 3}}).rows
    assert (row["distance_error"], row["distance_crb"]) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize(
    ("array", "limits"),
    [
        ("ura:rows=3,columns=3", {"elevation": [-90, 0]}),
        ("ura:rows=3,columns=3", {"elevation": -25}),
        ("ula:sensors=6", {"azimuth": [180, 360]}),
        ("ula:sensors=6", {"azimuth": [180, 360], "elevation": 25}),
        ("ula:sensors=6", {"elevation": 40}),
    ],
)
@pytest.mark.parametrize("distance", [None, 4])
def test_a_twin_that_the_limits_choose_is_right(array, limits, distance):
    study = {"array": array, "azimuth": 70, "elevation": 25, "distance": distance, "trials": 1}
    (row,) = run(study | {"method": {"label": "limited", **limits}}).rows
    assert row["error"] < 1e-4


def test_a_source_beyond_the_limits_is_an_error():
    study = {"array": CUBE, "azimuth": 70, "method": {"label": "a", "azimuth": [0, 65]}}
    assert run(study | {"trials": 1}).rows[0]["error"] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(
    ("array", "digest"),
    [
        ("cube:side=3", "4639ff1a75b3a58e844d2921845dd1f7707e87f9a30d5630f621c2e020e9cf18"),
        (
            aoa.make_array("cube", side=3),
            "f9f7a7767757c38ba6478663e9b8f28054711d9291efbb10897601d8590f038f",
        ),
        (
            aoa.make_array("ula", sensors=3, facing=(0, 1, 0), gains=[1, 2, 1j]),
            "0ee7514e4beac95287bbfd70c58f14602106ffa5b9f22c2a041a916a6715a1e8",
        ),
    ],
    ids=["geometry", "cube", "line"],
)
def test_isotropic_arrays_keep_the_fingerprints_of_the_first_release(array, digest):
    assert fingerprint(array) == digest


def test_every_part_of_an_array_is_in_its_fingerprint():
    def fingerprints():
        sensors = [
            {},
            {"element": "cardioid", "normals": (0, 0, 1)},
            {"element": "cardioid", "normals": (0, 1, 0)},
            {"element": "cardioid:omni=0.4", "normals": (0, 1, 0)},
            {"element": pattern()},
            {"element": pattern(1.01)},
        ]
        return [fingerprint(aoa.Array(BOX, wavelength=1, **each)) for each in sensors]

    first = fingerprints()
    assert len(set(first)) == 6
    assert fingerprints() == first


def test_a_changed_stored_array_or_file_of_normals_is_another_study():
    def fingerprints(gain):
        aoa.Array(BOX, wavelength=1, element=pattern(gain)).save("box.aoa")
        np.save("normals.npy", np.full((26, 3), [1, 1, gain]))
        turned = {"array": CUBE, "element": "cardioid", "normals": "normals.npy"}
        return np.array([fingerprint("box.aoa"), fingerprint(turned)])

    assert (fingerprints(1) == fingerprints(1)).all()
    assert (fingerprints(1) != fingerprints(2)).all()
