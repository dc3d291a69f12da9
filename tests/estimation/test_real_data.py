"""Real recordings against surveyed directions."""

import numpy as np
import pytest

import gridless_aoa as aoa
import real_recordings as real
from scenery import arc_errors, arcs

pytestmark = pytest.mark.usefixtures("shared_data")


def test_the_convex_route_finds_the_bluetooth_tag():
    errors = []
    for data, array, truth in real.bluetooth():
        ours, theirs = (
            aoa.estimate(data, array, sources=1, backend=b) for b in ("admm", "cvxpy-scs")
        )
        assert arc_errors(ours.directions, theirs) < 0.1
        errors.append(arc_errors(truth, ours))
    assert len(errors) == 12
    assert np.median(errors) <= 5.5
    assert max(errors) <= 12


def test_multipath_does_not_flood_the_count():
    errors = []
    for data, array, truth in real.bluetooth():
        found = aoa.estimate(data, array)
        assert len(found) <= 4
        assert any("not white" in warning for warning in found.warnings)
        errors.append(arcs(truth, found.directions[0]))
    assert np.median(errors) <= 7


def test_lofar_sees_two_radio_sources_and_the_sun():
    data, array, truth = real.lofar()
    found = aoa.estimate(data, array, sources=6)
    for name, allowed in ("Cas A", 0.5), ("Sun", 0.5), ("Cyg A", 1.2):
        assert arc_errors(truth[name], found) <= allowed


def test_four_coherent_sources_from_one_snapshot():
    data, array, truth = real.four_sources()
    assert arc_errors(truth, aoa.estimate(data, array, sources=4)).max() <= 5


@pytest.mark.parametrize("azimuth", [45, 315])
@pytest.mark.parametrize("sources", [1, None])
def test_an_impulse_on_a_scattering_sphere(azimuth, sources):
    data, array, truth = real.impulse(azimuth)
    found = aoa.estimate_wideband(data, array, band=(500, 4000), sources=sources)
    assert len(found) == 1
    assert arc_errors(truth, found) <= 2.5
