"""Our own plugins pass the conformance suite."""

import pytest

import gridless_aoa as aoa
from gridless_aoa import plugin
from gridless_aoa.testing import conformance_checks

GEOMETRY_PARAMETERS = {
    "ula": {"sensors": 5},
    "ura": {"rows": 2, "columns": 3},
    "cuboid": {"rows": 2, "columns": 3, "layers": 2},
    "uca": {"sensors": 7},
    "cylinder": {"rings": 2, "per_ring": 5},
    "sphere": {"sensors": 9},
    "nested": {"inner": 2, "outer": 3},
    "coprime": {"m": 3, "n": 4},
}


def our_checks():
    for row in aoa.plugins():
        if row.package != "gridless-aoa":
            continue
        if not row.available and row.name.startswith("picos-"):
            yield pytest.param(None, id=row.name, marks=pytest.mark.skip(reason=row.reason))
            continue
        found = plugin.resolve(getattr(plugin, row.kind.title()), row.name)
        parameters = GEOMETRY_PARAMETERS.get(row.name, {}) if row.kind == "geometry" else {}
        for check in conformance_checks(found, **parameters):
            yield pytest.param(check, id=f"{row.kind}-{row.name}-{check.__name__}")


@pytest.mark.parametrize("check", list(our_checks()))
def test_our_plugins_conform(check):
    check()
