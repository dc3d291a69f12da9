"""What was public in a release stays so."""

from project import surface


def test_nothing_public_disappears_or_appears_unrecorded():
    present, recorded = surface.present(), surface.recorded()
    assert sorted(recorded - present) == [], "These are released, and must keep working."
    assert sorted(present - recorded) == [], "Make these private, or run tests/project/surface.py."
