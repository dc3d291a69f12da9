import subprocess
import sys

import pytest

import gridless_aoa as aoa
from faulty_plugins import Tampered, offering_backend, write_package
from gridless_aoa._registry.registry import installed
from gridless_aoa.plugin import Backend, Decomposer, resolve

HOOK = "from gridless_aoa.plugin import *\n@hookimpl\ndef gridless_aoa_plugins():\n    "


@pytest.fixture
def install(tmp_path, monkeypatch):
    names = []

    def add(name, source):
        write_package(tmp_path, name, source)
        names.append(name.replace("-", "_"))
        monkeypatch.syspath_prepend(tmp_path)
        installed.cache_clear()

    yield add
    installed.cache_clear()
    for name in names:
        sys.modules.pop(name, None)


def rows_of(package):
    return [row for row in aoa.plugins() if row.package == package]


def test_a_package_is_listed_and_its_backend_chosen_by_name(install):
    install("aoa-extra", offering_backend("extra"))
    [row] = rows_of("aoa-extra")
    assert (row.kind, row.name, row.available, row.reason) == ("backend", "extra", True, None)
    assert type(resolve(Backend, "extra")).__module__ == "aoa_extra"


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("raise SystemExit(3)", "SystemExit"),
        ("def (", "SyntaxError"),
        ("def gridless_aoa_plugins(): return []", "marked @hookimpl"),
        (HOOK + "raise OSError('no device')", "no device"),
        (HOOK + "return [Backend]", "not an instance"),
    ],
)
def test_a_broken_package_is_reported_and_the_rest_work(install, source, reason):
    install("aoa-broken", source)
    [row] = rows_of("aoa-broken")
    assert (row.kind, row.available) == ("package", False)
    assert reason in row.reason
    assert resolve(Backend, "admm").name == "admm"
    with pytest.raises(aoa.PluginError, match="In package aoa-broken"):
        resolve(Backend, "what-it-offers")


def test_two_plugins_with_one_name_are_an_error_that_names_both(install):
    install("aoa-twin", offering_backend("cvxpy-scs"))
    with pytest.raises(aoa.PluginError) as error:
        resolve(Backend, "cvxpy-scs")
    assert "aoa-twin" in str(error.value)
    assert "gridless-aoa" in str(error.value)
    assert not any(row.available for row in aoa.plugins() if row.name == "cvxpy-scs")


def test_kinds_do_not_share_names(install):
    install("aoa-extra", offering_backend("joint"))
    assert isinstance(resolve(Backend, "joint"), Backend)
    assert isinstance(resolve(Decomposer, "joint"), Decomposer)


@pytest.mark.parametrize(
    ("check", "reason"), [("return 'Get a licence.'", "Get a licence"), ("1 / 0", "ZeroDivision")]
)
def test_an_unavailable_plugin_gives_its_reason(install, check, reason):
    install("aoa-extra", offering_backend("extra", f"def unavailable_reason(self): {check}"))
    assert reason in rows_of("aoa-extra")[0].reason
    with pytest.raises(aoa.PluginError, match=reason):
        resolve(Backend, "extra")


def test_a_wrong_name_or_kind_is_explained():
    with pytest.raises(aoa.PluginError, match="Did you mean 'cvxpy-scs'"):
        resolve(Backend, "cvxpy")
    with pytest.raises(aoa.PluginError, match="is not a decomposer"):
        resolve(Decomposer, Tampered())


def test_a_listing_imports_no_heavy_library():
    heavy = "{'cvxpy', 'picos', 'matplotlib'} & set(sys.modules)"
    script = f"import sys, gridless_aoa; gridless_aoa.plugins(); print(sorted({heavy}))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
