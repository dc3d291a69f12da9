"""Our wheel and the example plugin, installed in a new environment outside the checkout.

The environment borrows this one's third-party packages, less the extras, so nothing is downloaded
unless the build needs hatchling.
"""

import importlib.metadata
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest

from faulty_plugins import offering_backend, write_package

pytestmark = pytest.mark.install

CHECKOUT = Path(__file__).resolve().parents[2]
EXAMPLE = CHECKOUT / "plugins" / "example"
NOT_BORROWED = re.compile(r"gridless_aoa|aoa_example|picos|cvxopt|mosek|dask|.*\.pth$", re.I)
SOLVE = """
import gridless_aoa as aoa
line = aoa.make_array("ula", sensors=8)
data = aoa.simulate(line, azimuth=[70]).data
print(aoa.estimate(data, line, backend="{}", refine=False).azimuth[0])
"""


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    isolation = ["--no-isolation"] if importlib.util.find_spec("hatchling") else []
    for project in CHECKOUT, EXAMPLE:
        build = [sys.executable, "-m", "build", "--wheel", *isolation, "--outdir", folder, project]
        subprocess.run(build, check=True, cwd=folder)
    return sorted(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def environment(wheels, tmp_path_factory):
    root = tmp_path_factory.mktemp("environment")
    venv.create(root, symlinks=True)
    paths = sysconfig.get_paths("venv", vars={"base": root, "platbase": root})
    python = shutil.which("python", path=paths["scripts"])
    installer = (
        ["uv", "pip", "install", "--no-cache", "--python", python]
        if importlib.util.find_spec("uv")
        else ["pip", "--python", python, "install"]
    )
    subprocess.run(
        [sys.executable, "-m", *installer, "--no-deps", "--no-index", *wheels], check=True
    )

    borrowed = root / "borrowed"
    borrowed.mkdir()
    for item in Path(importlib.metadata.distribution("numpy").locate_file("")).iterdir():
        if not NOT_BORROWED.match(item.name):
            (borrowed / item.name).symlink_to(item)
    Path(paths["purelib"], "borrowed.pth").write_text(f"{borrowed}\n")
    return Path(paths["scripts"])


@pytest.fixture
def run(environment, tmp_path):
    """Run a program of the environment in an empty folder. Packages written there are installed."""

    def run(program, *arguments, status=0):
        done = subprocess.run(
            [environment / program, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONIOENCODING": "utf-8"},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stderr if status else done.stdout

    return run


def test_our_code_comes_from_our_wheel_and_the_example_from_its_own(wheels, environment, run):
    example, ours = (zipfile.ZipFile(wheel).namelist() for wheel in wheels)
    assert "aoa_example/backend.py" in example
    assert not [name for name in ours if "example" in name]
    script = "import gridless_aoa as a, gridless_aoa_admm as b, aoa_example as c\n"
    files = run("python", "-c", script + "for m in a, b, c: print(m.__file__)").splitlines()
    assert [Path(f).resolve().is_relative_to(environment.parent) for f in files] == [True] * 3


def test_the_example_uses_public_names_alone():
    sources = " ".join(path.read_text() for path in (EXAMPLE / "src").rglob("*.py"))
    imported = set(re.findall(r"(?:from|import) (gridless_aoa[\w.]*)", sources))
    assert imported == {"gridless_aoa", "gridless_aoa.plugin"}


def test_the_example_is_listed(run):
    rows = json.loads(run("aoa", "plugins", "--json"))
    offered = [
        (r["kind"], r["name"], r["available"]) for r in rows if r["package"] == "aoa-example"
    ]
    assert offered == [
        ("geometry", "spiral", True),
        ("element", "piston", True),
        ("backend", "clarabel", True),
        ("reader", "nist-sphere", True),
    ]


def test_the_example_solves_and_builds_by_name(run):
    assert float(run("python", "-c", SOLVE.format("clarabel"))) == pytest.approx(70, abs=0.01)
    inspected = json.loads(run("aoa", "inspect", "--array", "spiral:sensors=9", "--json"))
    assert inspected["sensors"] == 9


def test_the_example_element_is_chosen_by_name_with_an_option(run, tmp_path):
    array = ["--array", "spiral:sensors=12", "--wavelength", "0.1", "--normals", "0,0,1"]
    array += ["--element", "piston:radius=0.03"]
    run("aoa", "simulate", *array, "--azimuth", "40", "--elevation", "60", "--output", "scene.npy")
    # 30° off the normal, x = 0.3π and 2 J₁(x) / x = 0.89300. The default radius gives 0.95146.
    gain = 0.89300 * (1 + np.cos(np.radians(30))) / 2
    assert np.abs(np.load(tmp_path / "scene.npy")) == pytest.approx(gain, rel=1e-4)
    found = json.loads(run("aoa", "estimate", "scene.npy", *array, "--facing", "0,0,1", "--json"))
    [source] = found["sources"]
    assert (source["azimuth"], source["elevation"]) == pytest.approx((40, 60), abs=0.01)


def test_the_example_element_refuses_a_bad_option(run):
    array = ["--array", "spiral:sensors=12", "--normals", "0,0,1", "--element", "piston:radius=-1"]
    error = run("aoa", "inspect", *array, status=2)
    assert "radius is -1. Give a positive number of metres" in error


def test_the_example_passes_its_own_tests(run, tmp_path):
    shutil.copytree(EXAMPLE / "tests", tmp_path / "tests")
    assert " passed" in run("python", "-m", "pytest", "-q", "tests")


def test_the_example_joins_validation_beside_a_broken_package(run, tmp_path):
    write_package(tmp_path, "aoa-broken", "raise RuntimeError('no device')")
    assert re.search(r"aoa-broken +unavailable.*no device", run("aoa", "plugins"))
    record = json.loads(run("aoa", "validate", "--json"))
    assert record["passed"]
    assert {row["backend"] for row in record["rows"]} == {"admm", "cvxpy-scs", "clarabel"}
    reasons = {row["name"]: row["reason"] for row in record["skipped"]}
    assert "no device" in reasons["aoa-broken"]
    assert 'pip install "gridless-aoa[picos]"' in reasons["picos-cvxopt"]


def test_two_plugins_with_one_name_are_an_error_that_names_both(run, tmp_path):
    write_package(tmp_path, "aoa-twin", offering_backend("clarabel"))
    error = run("python", "-c", SOLVE.format("clarabel"), status=1).splitlines()[-1]
    assert "PluginError" in error
    assert "aoa-twin" in error
    assert "aoa-example" in error


def test_the_wheel_runs_the_demo(run):
    assert "cvxpy-scs" in run("aoa", "demo")
