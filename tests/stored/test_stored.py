"""Files that earlier releases wrote or read still open. Add folders here, and change none."""

import shutil
from pathlib import Path

import numpy as np

import gridless_aoa as aoa


def test_a_study_and_its_resume_file_of_format_1(tmp_path):
    """The resume file has three of the four trials."""
    folder = shutil.copytree(Path(__file__).with_name("study-1"), tmp_path / "study")
    counts = []
    rows = aoa.sweep(
        folder / "study.toml",
        output=folder / "study.csv",
        workers=1,
        progress=lambda done, total: counts.append(done),
    ).rows
    assert counts == [3, 4]
    assert [row["seed"] for row in rows] == [215436239473537, 229279995160313] * 2
    stored = [4.882136132519923, 3.824007691205025, 1.0944852012065225e-12]
    assert [row["error"] for row in rows[:3]] == stored
    assert rows[3]["error"] < 1e-3  # it has no noise
    assert (folder / "study.csv").read_text().partition("\n")[0] == (
        "array,sources,snr,snapshots,method,trial,seed,found,error,mean_error,worst_error,crb,std,"
        "residual,uniqueness,warnings,failure"
    )


def test_a_saved_array_of_format_1_with_elements():
    array = aoa.load_array(Path(__file__).with_name("array-1") / "elements.aoa")
    assert array.positions.tolist() == [[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0]]
    assert (array.wavelength, array.speed, array.facing.tolist()) == (0.34, 340, [0, 0, 1])
    assert array.gains.tolist() == [1, 1j, 0.5]
    assert array.coupling.tolist() == [[1, 0.25j, 0], [0, 0.25, 1]]
    assert array.element == ("cardioid:omni=0.25", "dipole", "isotropic")
    assert array.normals.tolist() == np.eye(3).tolist()


def test_a_saved_array_of_format_1_with_a_pattern():
    """It holds plane waves from every 30° of azimuth."""
    array = aoa.load_array(Path(__file__).with_name("array-1") / "pattern.aoa")
    assert (array.wavelength, array.speed) == (None, 340)
    assert array.element.frequencies.tolist() == [900, 1000, 1100]
    azimuth = np.radians(np.arange(0, 360, 30))
    directions = np.column_stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth])
    np.testing.assert_allclose(array.element.directions, directions, atol=1e-15)
    cycles = (directions @ [[0, 0.1, 0], [0, 0, 0.1], [0, 0, 0]]).T[..., None] * [900, 1000, 1100]
    np.testing.assert_allclose(array.element.responses, np.exp(2j * np.pi * cycles / 340))
