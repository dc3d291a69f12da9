"""Who may import whom."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CORE = ROOT / "toolbox" / "gridless_aoa"
PLUGINS = [*ROOT.glob("plugins/gridless_aoa_*"), ROOT / "plugins/example/src/aoa_example"]

ABOVE = {
    "_model": "_fitting _estimation _analysis _files _validation _studies _plots _cli",
    "_fitting": "_plugins _estimation _analysis _files _validation _studies _plots _cli",
    "_plugins": "_estimation _analysis _files _validation _studies _plots _cli",
    "_files": "_fitting _plugins _estimation _analysis _validation _studies _plots _cli",
    "_estimation": "_analysis _validation _studies _plots _cli",
    "_analysis": "_estimation _validation _studies _plots _cli",
    "_validation": "_studies _plots _cli",
    "_studies": "_validation _cli",
    "_plots": "_validation _cli",
}


def imported(folder):
    """Return the dotted names that a folder's modules import, anywhere in them."""
    names = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert names
    return names


def test_the_core_imports_no_plugin():
    assert not [name for name in imported(CORE) if name.startswith(("gridless_aoa_", "aoa_"))]


@pytest.mark.parametrize("folder", PLUGINS, ids=lambda folder: folder.name)
def test_a_plugin_imports_only_public_names(folder):
    ours = [name.split(".") for name in imported(folder) if name.startswith("gridless_aoa")]
    foreign = [parts for parts in ours if parts[0] != folder.name]
    assert {parts[0] for parts in foreign} == {"gridless_aoa"}
    assert not [p for p in foreign if p[-1].startswith("_") or p[1:-1] not in ([], ["plugin"])]


@pytest.mark.parametrize("layer", ABOVE)
def test_no_layer_imports_one_above_it(layer):
    above = tuple(f"gridless_aoa.{name}." for name in ABOVE[layer].split())
    assert not [name for name in imported(CORE / layer) if name.startswith(above)]


def test_a_default_estimate_loads_no_heavy_library():
    script = """
import sys
import gridless_aoa as aoa
assert "numpy" not in sys.modules
aoa.estimate([1, 1j, -1, -1j], aoa.make_array("ula", sensors=4))
assert not {"cvxpy", "matplotlib", "picos", "h5py", "dask"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
