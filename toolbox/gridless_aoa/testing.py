"""A conformance suite for plugins of every kind, to run under pytest::

@pytest.mark.parametrize("check", conformance_checks(MyBackend()))
def test_conformance(check):
    check()
"""

from gridless_aoa._validation.conformance.checks import conformance_checks

__all__ = ["conformance_checks"]
