import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridless_aoa as aoa


def report_on(geometry, **parameters):
    return aoa.resolvability(aoa.make_array(geometry, **parameters))


@pytest.mark.parametrize(
    ("geometry", "parameters", "expected"),
    [
        ("ura", {"rows": 3, "columns": 6}, ((1, 3, 6), 4, 8)),
        ("ura", {"rows": 6, "columns": 3}, ((1, 3, 6), 4, 8)),
        ("cube", {"side": 4}, ((2, 4, 4), 4, 15)),
        ("ula", {"sensors": 8}, ((1, 1, 8), 4, 4)),
    ],
)
def test_table_1_and_a_line(geometry, parameters, expected):
    report = report_on(geometry, **parameters)
    assert (report.embedded_shape, report.proven, report.conjectured) == expected
    assert report.aliased is False


def test_example_1_in_metres():
    positions = np.delete(list(np.ndindex(3, 4)), [0, 5, 6], axis=0) * [0.05, 0.04]
    report = aoa.resolvability(aoa.Array(positions, wavelength=0.125))
    assert (report.embedded_shape, report.virtual_shape) == ((1, 2, 3), (3, 4))
    assert (report.subarray_shape, report.strides, report.offsets) == ((2, 3), (2, 1), (0, 1))
    assert report.subarray_sensors.tolist() == [0, 1, 2, 6, 7, 8]
    assert_allclose(report.basis, [[0.05, 0, 0], [0, 0.04, 0]], atol=1e-12)
    assert "(0, 0.04, 0) m" in str(report)
    assert "2 x 3" in str(report)


# 24 K ln(2K / ε) is 88.5 and 210.3 for one and two sources at ε = 0.05, and 33.3 for one at 0.5.
@pytest.mark.parametrize(
    ("sensors", "epsilon", "sources"),
    [(88, 0.05, 0), (89, 0.05, 1), (210, 0.05, 1), (211, 0.05, 2), (33, 0.5, 0), (34, 0.5, 1)],
)
def test_theorem_2(sensors, epsilon, sources):
    array = aoa.make_array("ula", sensors=sensors)
    assert aoa.resolvability(array, epsilon=epsilon).guaranteed == sources


def test_one_sensor_beside_a_long_line_is_good_for_one_source():
    positions = np.vstack([np.outer(np.arange(400), [0.5, 0]), [0, 0.5]])
    report = aoa.resolvability(aoa.Array(positions, wavelength=1))
    assert (report.proven, report.conjectured, report.guaranteed) == (1, 1, 1)
    assert "weakest axis" in " ".join(report.notices)


def test_an_aliased_array_has_no_guarantee():
    report = report_on("ula", sensors=300, spacing=1)
    assert (report.aliased, report.guaranteed) == (True, None)
    assert "grating lobes" in report.notices[0]


@pytest.mark.parametrize(("spacing", "aliased"), [(0.5, False), (1, True)])
def test_no_bound_applies_off_a_lattice(spacing, aliased):
    report = report_on("cylinder", rings=4, per_ring=12, spacing=spacing)
    assert {report.embedded_shape, report.proven, report.conjectured, report.guaranteed} == {None}
    assert report.aliased is aliased
    assert "no lattice" in str(report)


def test_combining_voids_the_bounds_and_coupling_does_not():
    matrix = np.eye(8) + 0.2 * np.eye(8, k=1)
    assert report_on("ula", sensors=8, coupling=matrix).proven == 4
    report = report_on("ula", sensors=8, coupling=matrix[:5])
    assert {report.proven, report.conjectured, report.guaranteed} == {None}
    assert "5 outputs" in report.notices[0]


@pytest.mark.parametrize("epsilon", [0, 1, -0.1, np.nan, "0.05"])
def test_epsilon_is_a_probability(epsilon):
    with pytest.raises(aoa.InputError, match="epsilon"):
        aoa.resolvability(aoa.make_array("cube"), epsilon=epsilon)


def test_it_needs_an_array_with_a_wavelength():
    with pytest.raises(aoa.InputError, match="wavelength"):
        aoa.resolvability(aoa.Array(np.eye(3), speed=343))
    with pytest.raises(aoa.InputError, match="Array"):
        aoa.resolvability(np.eye(3))
