"""The commands that the real recordings' owners would type."""

import numpy as np
import pytest

from scenery import arcs, unit_vectors


@pytest.fixture
def real(run, shared_data, monkeypatch):
    monkeypatch.chdir(shared_data)
    return run


def errors(found, *truth):
    """Return each true direction's distance to the nearest estimate."""
    return arcs(unit_vectors(*np.transpose(truth)), unit_vectors(*found.angles.T)).min(axis=1)


def test_the_bluetooth_tag(real):
    line = (
        "estimate bluetooth/case01.npy --array bluetooth/case01.positions.csv --wavelength 0.12279 "
        "--facing 0,0,-1 --sources 1 --backend"
    )
    native = real(f"{line} admm --json")
    assert errors(native, (113.57, -53.71)) < 12
    assert errors(real(f"{line} cvxpy-scs --json"), *native.angles) < 0.1
    assert f"{native.angles[0, 0]:.2f}" in real(f"{line} admm").out


def test_a_matlab_file_needs_no_variable_or_frequency(real):
    found = real(
        "estimate sphere/four_sources.mat --array sphere/positions.csv --speed 346.38 --sources 4 "
        "--json"
    )
    assert errors(found, (45, 0), (15, 0), (345, 0), (315, 0)).max() < 5


@pytest.mark.parametrize("azimuth", [45, 315])
def test_an_impulse_response(real, azimuth):
    found = real(
        f"estimate sphere/azimuth_{azimuth}.wav --array sphere/positions.csv --speed 346.44 "
        "--band 500:4000 --sources 1 --json"
    )
    assert errors(found, (azimuth, 0)) < 2.5


def test_a_clip_with_spare_channels(real):
    line = (
        "estimate respeaker/two_sources.wav --array respeaker/positions.csv --speed 343 "
        "--band 500:4000 --sources 2 --json"
    )
    assert "--channels" in real(line).refusal
    azimuths = real(f"{line} --channels 1-4").angles[:, 0]
    assert np.abs((azimuths - [[0], [225]] + 180) % 360 - 180).min(axis=1).max() < 15


def test_a_telescopes_covariance(real):
    found = real(
        "estimate lofar/covariance.npy --covariance --array lofar/positions.csv --wavelength "
        "4.38554 --facing 0,0,1 --method covariance --sources 3 --json"
    )
    assert errors(found, (150.05, 68.94), (154.00, 32.65), (352.37, 35.16)).max() < 2


@pytest.mark.parametrize(
    ("name", "sensors"),
    [("acoular_minidsp_uma-16.xml", 16), ("xav_hydrophones_config_07-HI.csv", 6)],
)
def test_geometries_as_their_owners_saved_them(real, name, sensors):
    found = real(f"inspect --array geometries/{name} --frequency 1kHz --speed 343 --json")
    assert found.record["sensors"] == sensors


def test_four_loudspeakers_in_the_near_field(real):
    name = "near-field/loudspeakers.npz"
    found = real(
        f"estimate {name} --variable four --array {name}:positions --wavelength 0.18913074 "
        "--facing 0,0,1 --distance 1:10 --json"
    )
    places = np.array([source["position"] for source in found.record["sources"]])
    with np.load(name) as file:
        truth, centre = file["sources"], file["positions"].mean(axis=0)
    ways = (truth - centre) / np.linalg.norm(truth - centre, axis=1, keepdims=True)
    assert len(places) == 4
    assert np.linalg.norm(truth[:, None] - places, axis=2).min(axis=1).max() < 0.15
    assert arcs(ways, unit_vectors(*found.angles.T)).min(axis=1).max() < 0.5
