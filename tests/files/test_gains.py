"""Files of gains and of coupling."""

import numpy as np
import pytest
from scipy.io import savemat

import gridless_aoa as aoa
from gridless_aoa._files.gains import read_coupling, read_gains

GAINS = [1, 10j, -0.1]
MATRIX = np.array([[1, 0.2j], [0.1, 1 - 1j]])


def written(tmp_path, text, name="gains.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        "1\n10j\n-0.1",
        "1+0i, 0+10i, -0.1+0i",
        "0,1\n1,10j\n2,-0.1",
        "re,im\n1,0\n0,10\n-0.1,0",
        "Channel;Gain (dB);Phase (°)\n0;0;0\n1;20,0;90\n2;-20;180",
        f"phase_rad,amplitude\n0,1\n{np.pi / 2},10\n{np.pi},0.1",
        "x,y,z,gaindB,phase\n0,0,0,0,0\n1,0,0,20,90\n0,1,0,-20,-180",
        '{"gain_db": [0, 20, -20], "phase_deg": [0, 90, 180]}',
        '[{"x": 0, "y": 0, "gain": 1}, {"x": 1, "y": 0, "gain": "10j"}, '
        '{"x": 0, "y": 1, "gain": -0.1}]',
    ],
)
def test_text_in_its_usual_forms(text, tmp_path):
    np.testing.assert_allclose(read_gains(written(tmp_path, text, "g.txt"))[0], GAINS, atol=1e-12)


def test_binary_files(tmp_path):
    np.save(tmp_path / "a.npy", GAINS)
    np.savez(tmp_path / "a.npz", gain_db=[0, 20, -20], phase_deg=[0, 90, 180], channel=[0, 1, 2])
    savemat(tmp_path / "a.mat", {"g": GAINS, "h": [1, 2, 3], "coupling": MATRIX, "R": np.eye(2)})
    aoa.Array(np.eye(3), wavelength=1, gains=GAINS, facing=(0, 0, 1)).save(tmp_path / "a.aoa")
    for name, variable in ("a.npy", None), ("a.npz", None), ("a.mat", "g"), ("a.aoa", None):
        np.testing.assert_allclose(read_gains(tmp_path / name, variable)[0], GAINS, atol=1e-12)
    np.testing.assert_array_equal(read_coupling(tmp_path / "a.mat")[0], MATRIX)
    with pytest.raises(aoa.InputError, match="FILE:VARIABLE"):
        aoa.load_gains(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.5,0.2\n0.9,0.1\n1.1,0.3", "not clear what they are"),
        ("phase\n0\n1.5\n-3", "degrees or in radians"),
        ("gain\n0\n1.5\n-0.3", "may be decibels"),
        ("# in dB\n0.5\n1.5\n0.3", "may be decibels"),
        ("gain,phase correction\n1,10\n1,20", "correction is its inverse"),
        ("gain,gain_db\n1,0\n1,0", "do not make one gain"),
        ("gain_db\n1\nnan", "sensor 1"),
        ("phase_deg\n1\n2j", "real number"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause, tmp_path):
    with pytest.raises(aoa.InputError, match=cause):
        aoa.load_gains(written(tmp_path, text))


@pytest.mark.parametrize(
    "text", ["1,0.2j\n0.1,1-1j", "ch0_re,ch0_im,ch1_re,ch1_im\n1,0,0,0.2\n0.1,0,1,-1"]
)
def test_a_coupling_is_never_transposed(text, tmp_path):
    np.testing.assert_array_equal(read_coupling(written(tmp_path, text))[0], MATRIX)


def test_gains_beside_positions_are_never_dropped_in_silence(tmp_path):
    path = written(tmp_path, "x,y,z,phase\n0,0,0,0\n1,0,0,180\n0,1,0,90\n1,1,0,0")
    with pytest.warns(UserWarning, match="'phase'.*load_gains"):
        aoa.load_positions(path)
    with pytest.warns(UserWarning, match="'phase' in degrees"):
        np.testing.assert_allclose(aoa.load_gains(path), [1, -1, 1j, 1], atol=1e-12)
    with pytest.raises(aoa.InputError, match="load_gains"):
        aoa.load_array(path)
