"""From an instrument's files to a direction, on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from sample_files import kraken_frame, parts, rows, save_hdf5
from scenery import gaussian, steering, unit_vectors

PLACES = 0.4 * unit_vectors(72 * np.arange(5), 0)
RING = "--array uca:sensors=5,radius=0.4"
TRUTH = [(110, 35)]
RANDOM = np.random.default_rng(0)
WAVE = steering(PLACES, unit_vectors(*TRUTH[0]))
NOISE = 0.002 * gaussian(RANDOM, 5, 600)
DATA = 0.1 * WAVE * gaussian(RANDOM, 600) + NOISE


def found(run, line):
    outcome = run(f"estimate {line} --json")
    assert_allclose(outcome.angles, TRUTH, atol=0.5)
    assert not outcome.record["doubtful"]
    return outcome.record


def test_raw_paired_and_many_axis_files(run):
    (128 + 128 * parts(DATA)).round().astype("u1").tofile("a.bin")
    for number, channel in enumerate(DATA):
        channel.astype("<c8").tofile(f"ch{number}.cfile")
    soundfile.write("a.wav", parts(DATA), 8000)
    np.save("polar.npy", np.vstack([np.abs(DATA), np.angle(DATA)]))
    np.save("cube.npy", DATA.reshape(5, 5, -1).swapaxes(0, 1))
    channels = " ".join(f"ch{number}.cfile" for number in range(5))
    for data in (
        "a.bin --sample-type cu8",
        channels,
        "a.wav --iq interleaved",
        "polar.npy --iq split --polar rad",
        "cube.npy --sensor-axis 1",
    ):
        found(run, f"{data} {RING}")
        frames = run(f"estimate {data} {RING} --frame 200 --json").out.splitlines()
        assert_allclose([json.loads(f)["sources"][0]["azimuth"] for f in frames], [110] * 3, atol=1)
    assert "destroy" in run(f"estimate {channels} {RING} --plot a.png --output ch3.cfile").refusal


def test_a_clockwise_ring_in_metres_with_an_offset(run):
    Path("a.iqf").write_bytes(kraken_frame(DATA[[0, 4, 3, 2, 1]] + 0.3))
    line = (
        f"a.iqf --array uca:sensors=5,radius={0.4 * 29979.2458 / 433.92},clockwise=true --unit cm"
    )
    assert "offset" in found(run, line)["warning_codes"]
    assert len(run(f"estimate {line} --keep-offset --json").angles) == 2


@pytest.mark.parametrize(
    "band",
    ["-300k:-200k", "-300k:-200k --frequency 433.92MHz", "433.62M:433.72M --frequency 433.92M"],
)
def test_a_sub_band(run, band):
    tones = np.exp(2j * np.pi * np.outer([-251e3, 700e3], np.arange(600) / 2.4e6))
    np.save(
        "a.npy", np.hstack([0.1 * WAVE, steering(PLACES, unit_vectors(10, 20))]) @ tones + NOISE
    )
    found(run, f"a.npy {RING} --sample-rate 2.4M --band {band}")


def test_antennas_sampled_in_turn(run):
    times = 4e-6 * np.arange(40).reshape(8, 5).T
    np.save("a.npy", WAVE * np.exp(2j * np.pi * 258e3 * times) + NOISE[:, :8])
    found(run, f"a.npy {RING} --switch-time 4us --frequency-offset 250k")


def test_cross_spectra_with_their_positions(run):
    hertz = np.array([250.0, 343.0, 400.0])
    waves = np.array([steering(PLACES * each / 343, unit_vectors(*TRUTH[0])) for each in hertz])
    matrices = waves @ waves.conj().mT + 0.01 * np.eye(5)
    save_hdf5("a.h5", {"csm": matrices, "freqs": hertz, "mic_positions": PLACES})
    np.save("a.npy", matrices)
    found(run, "a.h5 --speed 343 --frequency 343")
    found(run, "a.h5 --speed 343 --band 200:500 --covariance --snapshots 100")
    found(run, "a.npy --array a.h5 --speed 343 --frequency 400 --bin-frequencies 250,343,400")
    assert "no time axis" in run("estimate a.h5 --speed 343 --frequency 343 --frame 2").refusal


def test_a_sigmf_file_for_each_channel_with_its_position(run):
    for index, (place, channel) in enumerate(zip(PLACES, DATA, strict=True)):
        channel.tofile(f"s{4 - index}.sigmf-data")
        fields = {"core:datatype": "cf64_le", "spatial:channel_index": index}
        capture = {"spatial:element_geometry": [{"point": place.tolist()}]}
        Path(f"s{4 - index}.sigmf-meta").write_text(
            json.dumps({"global": fields, "captures": [capture]})
        )
    found(run, " ".join(sorted(map(str, Path().iterdir()))) + " --wavelength 1")


def test_calibrating_from_a_file_for_each_channel(run):
    for number, channel in enumerate(DATA * np.exp(0.1j * np.arange(5))[:, None]):
        channel.astype("<c8").tofile(f"ch{number}.cfile")
    line = f"calibrate ch?.cfile {RING} --azimuth 110 --elevation 35 --model gains --json"
    assert_allclose(np.diff(run(line).record["phase_deg"]), np.degrees(0.1), atol=0.3)


def test_angles_read_as_metres_are_refused(run):
    soundfile.write("a.wav", np.zeros((99, 12)), 16_000)
    angles = [2.4 * np.arange(12) % 6.28, np.linspace(0.4, 2.7, 12), [0.05] * 12]
    Path("a.csv").write_text(rows(np.column_stack(angles)))
    assert "--coordinates" in run("estimate a.wav --array a.csv --speed 343 --band 500:4k").refusal


def test_positions_whose_layout_must_be_settled(run):
    np.save("a.npy", DATA)
    Path("polar.csv").write_text(rows(np.column_stack([72.0 * np.arange(5), [0.4] * 5])))
    found(run, "a.npy --array polar.csv --coordinates azimuth,radius --wavelength 1")
    np.save("pair.npy", np.array([[0, 0.4], [0, 0], [0, 0]]))
    np.save("b.npy", np.exp([[0], [0.8j * np.pi * np.cos(1)]]) * DATA[0])
    pair = run("estimate b.npy --array pair.npy --wavelength 1 --json")
    assert_allclose(pair.angles, [(np.degrees(1), 0)], atol=1e-4)
