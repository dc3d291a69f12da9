import numpy as np
import pytest
import soundfile
from aoa_example import ClarabelBackend, NistSphere, Piston, Spiral

import gridless_aoa as aoa
from gridless_aoa.testing import conformance_checks


@pytest.mark.parametrize("check", conformance_checks(Spiral(), sensors=12))
def test_spiral_conforms(check):
    check()


@pytest.mark.parametrize("check", conformance_checks(Piston()))
def test_piston_conforms(check):
    check()


def test_nist_sphere_conforms(tmp_path):
    path = tmp_path / "x.sph"
    counts = np.random.default_rng(0).integers(-(2**15), 2**15, (4, 500), dtype=np.int16)
    soundfile.write(path, counts.T, 16000, format="NIST")
    for check in conformance_checks(NistSphere(), path=path, samples=counts / 2**15):
        check()


@pytest.mark.parametrize("check", conformance_checks(ClarabelBackend()))
def test_clarabel_conforms(check):
    check()


def test_clarabel_says_when_it_stops_short():
    line = aoa.make_array("ula", sensors=8)
    scene = aoa.simulate(line, azimuth=[70])
    found = aoa.estimate(scene.data, line, backend=ClarabelBackend(max_iterations=2))
    assert found.solution.status == "inaccurate"
