import json
import shlex
from typing import NamedTuple

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._cli.app import main
from scenery import grid, observe, unit_vectors


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def record(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=_refuse_constant)

    @property
    def angles(self):
        return np.array([(s["azimuth"], s["elevation"]) for s in self.record["sources"]])

    @property
    def refusal(self):
        """The one message of a run that ended with status 2 and no result."""
        assert (self.status, self.out) == (2, ""), self
        (message,) = [line for line in self.err.splitlines() if line.startswith("Error: ")]
        assert self.err.endswith(f"{message}\n")
        return message


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Further arguments are added as they are."""
    monkeypatch.chdir(tmp_path)

    def run(line, *arguments):
        with pytest.raises(SystemExit) as stop:
            main([*shlex.split(line), *map(str, arguments)])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


class Scene(NamedTuple):
    positions: np.ndarray
    angles: np.ndarray
    data: np.ndarray
    array: str = "--array array.csv --wavelength 0.125"


@pytest.fixture
def scene(tmp_path):
    """Two sources, the stronger first, in 20 noiseless snapshots: scene.npy and array.csv."""
    positions, angles = 0.05 * grid(2, 2, 3)[1:], np.array([(40.0, 25.0), (250.0, -35.0)])
    random = np.random.default_rng(0)
    amplitudes = np.exp(2j * np.pi * random.random((2, 20))) * [[0.6], [0.3]]
    array = aoa.Array(positions, wavelength=0.125)
    data, _ = observe(random, array, unit_vectors(*angles.T), amplitudes=amplitudes)
    np.save(tmp_path / "scene.npy", data)
    np.savetxt(tmp_path / "array.csv", positions, delimiter=",", header="x,y,z")
    return Scene(positions, angles, data)
