"""Who may import whom."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gridless_aoa as aoa

ROOT = Path(__file__).resolve().parents[2]
CORE = ROOT / "toolbox" / "gridless_aoa"
PLUGINS = [*ROOT.glob("plugins/gridless_aoa_*"), ROOT / "plugins/example/src/aoa_example"]

FOLDERS = [
    "_registry",
    "_lattices",
    "_spaces",
    "_responses",
    "_files",
    "_arrays",
    "_fitting",
    "_mixture",
    "_causes",
    "_convex",
    "_estimation",
    "_channels",
    "_calibration",
    "_tracking",
    "_analysis",
    "_validation",
    "_plots",
    "_studies",
    "_cli",
]
"""Each imports only from those before it, and from the private modules beside them."""


def nodes(path):
    paths = path.rglob("*.py") if path.is_dir() else [path]
    return [node for each in paths for node in ast.walk(ast.parse(each.read_bytes()))]


def imported(path):
    """Return the dotted names that a module, or a folder's modules, import anywhere in them."""
    names = set()
    for node in nodes(path):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def test_the_core_imports_no_plugin():
    assert not [name for name in imported(CORE) if name.startswith(("gridless_aoa_", "aoa_"))]


@pytest.mark.parametrize("folder", PLUGINS, ids=lambda folder: folder.name)
def test_a_plugin_imports_only_public_names(folder):
    ours = [name.split(".") for name in imported(folder) if name.startswith("gridless_aoa")]
    foreign = [parts for parts in ours if parts[0] != folder.name]
    assert {parts[0] for parts in foreign} == {"gridless_aoa"}
    assert not [p for p in foreign if p[-1].startswith("_") or p[1:-1] not in ([], ["plugin"])]


def test_the_order_lists_every_folder():
    assert {path.parent.name for path in CORE.glob("*/__init__.py")} == set(FOLDERS)


@pytest.mark.parametrize("path", [*CORE.glob("_[a-z]*")], ids=lambda path: path.name)
def test_a_folder_imports_only_from_those_before_it(path):
    allowed = {each.stem for each in CORE.glob("_[a-z]*.py")}
    if path.is_dir():
        allowed |= set(FOLDERS[: FOLDERS.index(path.name) + 1])
    used = {name.split(".")[1] for name in imported(path) if name.startswith("gridless_aoa.")}
    assert used - allowed <= (set(aoa.__all__) if path.name == "_cli" else set())


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): path
        for folder in [CORE, *PLUGINS]
        for path in folder.rglob("*.py")
    }
    graph = {
        module: {each for n in imported(path) for each in (n, n.rpartition(".")[0])} & set(modules)
        for module, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


@pytest.mark.parametrize("folder", [*(CORE / f for f in FOLDERS), *PLUGINS], ids=lambda f: f.name)
def test_no_folder_reads_a_private_member_of_another(folder):
    own, read = {"_asdict", "_replace", "_exit"}, set()  # the standard library's
    for node in nodes(folder):
        if isinstance(node, ast.FunctionDef):
            own.add(node.name)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            own.add(node.target.id)
        elif isinstance(node, ast.Attribute) and re.fullmatch("_[a-zA-Z].*", node.attr):
            if isinstance(node.ctx, ast.Store) or getattr(node.value, "id", None) in (
                "self",
                "cls",
            ):
                own.add(node.attr)
            else:
                read.add(node.attr)
    assert read <= own


def test_a_default_estimate_loads_no_heavy_library():
    script = """
import sys
import gridless_aoa as aoa
assert "numpy" not in sys.modules
aoa.estimate([1, 1j, -1, -1j], aoa.make_array("ula", sensors=4))
assert not {"cvxpy", "matplotlib", "picos", "h5py", "dask"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
