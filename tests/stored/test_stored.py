"""Files that earlier releases wrote or read still open. Add folders here, and change none."""

import shutil
from pathlib import Path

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
