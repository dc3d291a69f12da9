"""Elements, normals, SOFA files and saved arrays. The data come from closed forms."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridless_aoa as aoa
from scenery import arcs, grid, random_directions, sound, steering, unit_vectors

TRUTH = [(40.0, 25.0)]
TOWARD = unit_vectors(40, 25)
POSITIONS = 0.4 * grid(2, 2, 2)
NORMALS = random_directions(np.random.default_rng(0), 8)
BOX = "--array box.npy --unit wavelengths"


def cardioids(positions, normals):
    return (0.5 + 0.5 * normals @ TOWARD) * steering(positions, TOWARD)[:, 0]


def assert_exact(outcome):
    assert_allclose(outcome.angles, TRUTH, atol=1e-5)
    assert outcome.record["residual"] < 1e-6


@pytest.fixture(autouse=True)
def box(tmp_path):
    np.save(tmp_path / "box.npy", POSITIONS)
    np.save(tmp_path / "x.npy", cardioids(POSITIONS, NORMALS))


def test_a_geometry_keeps_its_outward_normals(run):
    outward = unit_vectors(45 * np.arange(8), 0)
    ring = "--array uca:sensors=8,radius=0.5 --element cardioid --frequency 1GHz"
    run(f"simulate {ring} --azimuth 40 --elevation 25 --output ring.npy")
    ratios = np.load("ring.npy") / cardioids(outward / 2, outward)
    assert_allclose(ratios, ratios[0])
    assert_exact(run(f"estimate ring.npy {ring} --json"))


def test_typed_normals_replace_a_geometrys(run):
    ring = "--array uca:sensors=8,radius=0.5 --element cardioid:omni=0.25"
    run(f"simulate {ring} --normals -1,0,0 --azimuth 0 --output ring.npy")
    assert_allclose(abs(np.load("ring.npy")), 0.5)


@pytest.mark.parametrize(
    "normals", ["bare.csv", "both.csv", "long.csv", "both.npz", "both.npz:ways", "bare.npy"]
)
def test_normals_from_a_file_are_not_its_positions(run, normals):
    both = np.hstack([POSITIONS, NORMALS])
    np.savetxt("bare.csv", NORMALS, delimiter=",")
    np.savetxt("both.csv", both, delimiter=",", header="x,y,z,nx,ny,nz", comments="")
    np.savetxt("long.csv", both[:, ::-1], header="normal_z normal_y normal_x z y x")
    np.savez("both.npz", positions=POSITIONS, normals=NORMALS, ways=2 * NORMALS)
    np.save("bare.npy", NORMALS.T)
    assert_exact(run(f"estimate x.npy {BOX} --element cardioid --normals {normals} --json"))


def test_a_file_of_normals_is_an_input(run):
    np.save("normals.npy", NORMALS)
    line = f"simulate {BOX} --element cardioid --normals normals.npy --sources 1"
    assert "input" in run(f"{line} --output normals.npy").refusal
    assert_allclose(np.load("normals.npy"), NORMALS)


def test_an_element_for_each_sensor_at_one_point(run):
    np.save("point.npy", np.zeros((4, 3)))
    np.save("ways.npy", np.eye(3)[[0, 1, 2, 2]])
    np.save("x.npy", 1j * np.append(TOWARD, 1))
    array = (
        "--array point.npy --wavelength 25 --normals ways.npy "
        "--element figure-eight,cardioid:omni=0,figure-eight,isotropic"
    )
    assert_exact(run(f"estimate x.npy {array} --sources 1 --json"))
    assert run(f"inspect {array} --json").record["sensors"] == 4


def test_validate_takes_the_element(run):
    line = "validate x.npy --array ula:sensors=8 --backend admm --element cardioid"
    assert "normal of zero" in run(f"{line} --normals 0,0,0").refusal


def test_a_saved_array_is_used_whole(run):
    combiner = np.random.default_rng(1).standard_normal((6, 8))
    options = {"element": "cardioid", "normals": NORMALS, "coupling": combiner}
    aoa.Array(POSITIONS / 8, wavelength=0.125, **options).save("box.aoa")
    np.save("x.npy", np.outer([1, 1j], combiner @ cardioids(POSITIONS, NORMALS)))  # transposed
    assert_exact(run("estimate x.npy --array box.aoa --json"))
    assert run("inspect --array box.aoa --json").record["sensors"] == 8
    assert "its own unit" in run("estimate x.npy --array box.aoa --unit m").refusal


def test_flags_replace_what_a_saved_array_holds(run):
    wrong = {"element": "dipole", "normals": (0, 0, 1), "facing": (-1, 0, 0)}
    aoa.Array(POSITIONS, wavelength=3, speed=1500, **wrong).save("box.aoa")
    np.save("ways.npy", NORMALS)
    line = "estimate x.npy --array box.aoa --element cardioid --normals ways.npy --facing 1,0,0"
    for waves in "--wavelength 1", "--frequency 1500", "--frequency 343 --speed 343":
        assert_exact(run(f"{line} {waves} --json"))


def test_a_saved_speed_serves_a_band(run):
    array = aoa.Array(POSITIONS / 5, speed=343)
    array.save("box.aoa")
    np.save("x.npy", sound(np.random.default_rng(0), array, TOWARD, length=1024, snr=30))
    line = "estimate x.npy --array box.aoa --sample-rate 16k --sources 1 --json"
    assert_allclose(run(f"{line} --band 500:2000").angles, TRUTH, atol=1)
    assert "--unit" not in run(line).refusal


def test_a_sofa_file_serves_a_band(run):
    positions, hertz = POSITIONS / 10, np.arange(0, 8001, 500.0)
    measured = np.array([(a, e, 2) for a in range(0, 360, 20) for e in range(-80, 81, 20)])
    ways = unit_vectors(*measured.T[:2])
    delays = np.exp(2j * np.pi * (ways @ positions.T)[..., None] * hertz / 343)
    spectra = (0.5 + 0.5 * ways @ NORMALS.T)[..., None] * delays
    with h5py.File("box.sofa", "w") as file:
        file.attrs.update(Conventions="SOFA", SOFAConventions="GeneralTF", DataType="TF")
        file.update({"Data.Real": spectra.real, "Data.Imag": spectra.imag, "N": hertz})
        file.update(ReceiverPosition=positions, SourcePosition=measured.astype(float))
        file["ReceiverPosition"].attrs.update(Type="cartesian", Units="metre")
        file["SourcePosition"].attrs.update(Type="spherical", Units="degree, degree, metre")
    plain = sound(np.random.default_rng(0), aoa.Array(positions, speed=343), TOWARD, length=1024)
    np.save("x.npy", (0.5 + 0.5 * NORMALS @ TOWARD)[:, None] * plain)
    line = "estimate x.npy --array box.sofa --sample-rate 16k --band 1k:3k --sources 1 --json"
    assert "--speed" in run(line).refusal
    found = run(f"{line} --speed 343")
    assert arcs(TOWARD, unit_vectors(*found.angles.T)) < 0.5
    assert found.record["residual"] < 0.1
    assert run(f"{line} --speed 343 --element isotropic").record["residual"] > 0.3
