import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import CUBE, PLANE, arcs, cube, steering, unit_vectors


def test_a_scene_follows_the_convention_and_its_snr():
    scene = aoa.simulate(cube(), azimuth=[10, 200], elevation=[5, -50], snapshots=500, snr=6)
    noise = scene.data - steering(CUBE / 2, unit_vectors([10, 200], [5, -50])) @ scene.amplitudes
    assert np.var(noise) == pytest.approx(10**-0.6, rel=0.03)
    assert np.abs(scene.amplitudes) == pytest.approx(1)


def test_drawn_scenes_repeat_and_keep_their_distance():
    first, again, other = (
        aoa.simulate(cube(), sources=8, separation=40, seed=s) for s in (1, 1, 2)
    )
    assert np.array_equal(first.data, again.data)
    assert not np.allclose(first.data, other.data)
    assert (arcs(first.directions, first.directions) + 180 * np.eye(8)).min() >= 40


def test_coherent_sources_on_integer_indices():
    scene = aoa.simulate(PLANE, sources=3, snapshots=20, coherent=True)
    assert scene.data == pytest.approx(steering(PLANE, scene.frequencies) @ scene.amplitudes)
    assert np.linalg.matrix_rank(scene.data) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no sources"),
        ({"sources": 9, "separation": 120}, "do not fit"),
        ({"azimuth": [1, 2], "elevation": [1, 2, 3]}, "one of each"),
        ({"azimuth": 0, "elevation": 120}, "elevation"),
        ({"sources": 1, "snapshots": 10**12}, "limit"),
    ],
)
def test_bad_input_names_the_cause(options, message):
    with pytest.raises(aoa.InputError, match=message):
        aoa.simulate(cube(), **options)
