"""Scenes on which a solver is apt to stop short. The default backend must finish each."""

import numpy as np
import pytest

import gridless_aoa as aoa
from backends.certificate import certified_bounds
from gridless_aoa.plugin import Backend
from gridless_aoa_admm import AdmmBackend
from scenery import PLANE, cube, gaussian, observe, random_directions


class Recorder(Backend):
    def __init__(self):
        self.solves = []

    def solve(self, program, start=None):
        self.solves.append((program, AdmmBackend().solve(program, start)))
        return self.solves[-1][1]


def ill_conditioned_plane():
    random = np.random.default_rng(0)
    left, right = (np.linalg.qr(gaussian(random, 18, 18))[0] for _ in range(2))
    coupling = left * np.geomspace(1, 1e-3, 18) @ right
    return aoa.Array(PLANE / 2, wavelength=1, coupling=coupling)


def plane():
    return aoa.Array(PLANE / 2, wavelength=1)


SCENES = {
    # name: array, sources, the scene's options, the estimator's options
    "rank on the cube": (cube, 3, {}, {"relaxation": "rank"}),
    "12 on the cube": (cube, 12, {}, {"relaxation": "l1", "virtual_shape": (4, 4, 4)}),
    "ring": (lambda: aoa.make_array("uca", sensors=12), 2, {"snr": 30}, {}),
    "coupling": (ill_conditioned_plane, 2, {"snr": 40}, {}),
    "faint noise": (plane, 3, {"snr": 120, "snapshots": 200}, {}),
    "loud noise": (plane, 1, {"snr": -10, "snapshots": 200}, {}),
}


@pytest.mark.parametrize("name", SCENES)
def test_every_solve_ends_at_the_certified_optimum(name):
    make_array, sources, scene, options = SCENES[name]
    random, array, backend = np.random.default_rng(0), make_array(), Recorder()
    data, _ = observe(random, array, random_directions(random, sources), **scene)
    aoa.estimate(data, array, sources=sources, backend=backend, refine=False, **options)
    assert {solution.status for _, solution in backend.solves} == {"optimal"}
    program, solution = backend.solves[-1]
    assert solution.objective == pytest.approx(certified_bounds(program, 1e-7)[0], rel=1e-5)
