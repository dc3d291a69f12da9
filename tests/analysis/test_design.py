import pytest

import gridless_aoa as aoa
from gridless_aoa._analysis.design import design_array
from gridless_aoa._cli.arrays import ArrayOptions


@pytest.mark.parametrize("sources", [1, 2, 3, 7, 50])
def test_the_design_proves_its_sources(sources):
    report = aoa.resolvability(ArrayOptions(design_array(sources)).build())
    assert report.proven >= sources
    assert report.embedded_shape == (1, 2, 2 * sources)
    assert not report.aliased


@pytest.mark.parametrize("sources", [2, 3, 7])
def test_the_smaller_arrays_in_the_manual_do_as_well(sources):
    def two_rows(columns):
        return aoa.resolvability(aoa.make_array("ura", rows=2, columns=columns))

    assert two_rows(2 * sources - 1).proven == sources
    assert two_rows(sources + 1).conjectured == sources
    assert aoa.resolvability(aoa.make_array("ula", sensors=2 * sources)).proven == sources


@pytest.mark.parametrize("sources", [0, -1, 2.5, True, 10**9])
def test_a_bad_count_is_refused(sources):
    with pytest.raises(aoa.InputError, match="sources"):
        design_array(sources)
