"""``aoa channel``."""

import csv
import json

import h5py
import numpy as np
import pytest
import scipy.io

from channel_scenes import CARRIER, channel, cube, line, noisy, tones
from scenery import unit_vectors

HERTZ, TIMES = tones(16), 1e-3 * np.arange(5)
ARRIVALS, DELAY = unit_vectors([40, 200], [20, -10]), [90e-9, 30e-9]
PLAIN = channel([1, 0.5j], cube(2), ARRIVALS, HERTZ, DELAY)
WHOLE = channel(
    [1, 0.5j],
    cube(2),
    ARRIVALS,
    HERTZ,
    DELAY,
    line(3),
    unit_vectors([70, 120], 0),
    TIMES,
    [99, -50],
)
FLAGS = "--array rx.npy --frequency 3.5GHz --frequencies 3450MHz:6.25MHz:3543.75MHz"


@pytest.fixture(autouse=True)
def files(tmp_path):
    np.save(tmp_path / "rx.npy", cube(2).positions)
    np.save(tmp_path / "plain.npy", PLAIN)
    beside = {"f": HERTZ, "t": TIMES, "fc": CARRIER}
    beside |= {"rx_positions": cube(2).positions, "tx_positions": line(3).positions}
    np.savez(tmp_path / "whole.npz", H=WHOLE, **beside)
    scipy.io.savemat(tmp_path / "whole.mat", {"H": WHOLE, **beside})
    with h5py.File(tmp_path / "whole.h5", "w") as file:
        file.update({"H_real": WHOLE.real, "H_imag": WHOLE.imag, **beside})


def column(outcome, name):
    return [path[name] for path in outcome.record["paths"]]


@pytest.mark.parametrize("name", ["whole.npz", "whole.mat", "whole.h5"])
def test_a_file_that_names_its_axes_needs_no_flag(run, name):
    outcome = run(f"channel {name} --json")
    assert column(outcome, "azimuth") == pytest.approx([40, 200])
    assert column(outcome, "departure_azimuth") == pytest.approx([70, 120])
    assert column(outcome, "doppler") == pytest.approx([99, -50])
    assert np.ravel(column(outcome, "gain")) == pytest.approx([1, 0, 0, 0.5], abs=1e-9)
    assert (outcome.record["first"], outcome.record["format_version"]) == (1, 1)


def test_the_table_the_files_and_the_picture(run, tmp_path):
    outcome = run(f"channel plain.npy {FLAGS} --output p.csv --plot p.png")
    assert outcome.out.splitlines()[2].split()[:2] == ["*1", "30.000"]
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert [float(row["delay"]) * 1e9 for row in rows] == pytest.approx([90, 30])
    assert [(row["first"], row["doppler"]) for row in rows] == [("false", ""), ("true", "")]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    run(f"channel plain.npy {FLAGS} --output p.json")
    assert json.loads((tmp_path / "p.json").read_text())["spreads"]["delay"] == pytest.approx(24e-9)


def test_other_layouts(run, tmp_path):
    moving = channel([1, 0.5j], cube(2), ARRIVALS, HERTZ, DELAY, times=TIMES, doppler=[99, -50])
    moving = noisy(np.random.default_rng(0), moving, 90)
    np.save(tmp_path / "cube.npy", moving.conj().transpose(2, 0, 1))
    moving.transpose(2, 1, 0).astype(np.complex64).tofile(tmp_path / "chirps.cfile")
    np.save(tmp_path / "pairs.npy", np.stack([moving.real, moving.imag], axis=-1))
    for words in (
        "cube.npy --conjugate --axes times,rx,frequency",
        "chirps.cfile --axes receivers,times,frequencies",
        "pairs.npy",
    ):
        outcome = run(f"channel {words} {FLAGS} --times 0:1ms:4ms --json")
        assert column(outcome, "doppler") == pytest.approx([99, -50], abs=1e-3)


def test_text_files(run, tmp_path):
    np.savetxt(tmp_path / "h.csv", PLAIN, delimiter=",")
    np.savetxt(tmp_path / "tones.txt", HERTZ, header="frequency", comments="")
    outcome = run("channel h.csv --array rx.npy --frequency 3.5G --frequencies tones.txt --json")
    assert column(outcome, "elevation") == pytest.approx([20, -10])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plain.npy --array rx.npy", "Give --frequencies"),
        ("plain.npy --frequencies 1G,2G", "Give --array"),
        ("plain.npy --array rx.npy --frequencies 3.45:0.00625:3.54375", "in hertz"),
        ("plain.npy --array rx.npy --frequencies=-50M:6.25M:43.75M", "with --frequency"),
        ("plain.npy --array rx.npy --frequencies 3450M:6.25M:3550M", "16 entries for 17 freq"),
        (f"plain.npy {FLAGS} --axes times,receivers", "Name each of receivers, frequencies"),
        (f"plain.npy {FLAGS} --transmitter-facing 0,0,1", "Give --transmitter"),
        (f"plain.npy {FLAGS} --delay 5ns", "LOW:HIGH"),
        (f"plain.npy {FLAGS} --output rx.npy", "rx.npy"),
        ("whole.npz --transmitter none", "Axis 1 has 3 entries for 16 frequencies"),
    ],
)
def test_bad_input(run, words, message):
    assert message in run(f"channel {words}").refusal
