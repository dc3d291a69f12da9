"""The compiled kernels against plain NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridless_aoa as aoa
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._compiled import Reals1, kernel
from gridless_aoa._fitting.algebra import orthonormal
from gridless_aoa._fitting.least_squares import LeastSquares
from gridless_aoa._fitting.whole import WholeProjection
from scenery import cube, gaussian

MANIFOLDS = [
    manifold_of(cube(0.4)),
    manifold_of(aoa.make_array("ula", sensors=9)),
    manifold_of(aoa.make_array("ura", rows=3, columns=4, facing=(0, 0, 1))),
    manifold_of(aoa.make_array("uca", sensors=10, radius=0.7, element="cardioid")),
]
scenes = given(st.sampled_from(MANIFOLDS), st.integers(1, 3), st.integers(1, 4), st.integers(0, 99))


def drawn(manifold, sources, snapshots, seed, frames):
    random = np.random.default_rng(seed)
    points = np.array([manifold.space.random_points(sources, random) for _ in range(frames)])
    data = manifold.atoms(points) @ gaussian(random, frames, sources, snapshots)
    data += 0.1 * gaussian(random, *data.shape)
    return points, data / np.linalg.norm(data, axis=(1, 2), keepdims=True)


@scenes
def test_a_projection_is_least_squares(manifold, sources, snapshots, seed):
    points, data = drawn(manifold, sources, snapshots, seed, frames=2)
    fit = WholeProjection(manifold, data, points)
    atoms = manifold.atoms(points)
    assert fit.residual == pytest.approx(data - atoms @ np.linalg.pinv(atoms) @ data, abs=1e-6)
    assert atoms @ fit.amplitudes + fit.residual == pytest.approx(data)

    step = 1e-7 * np.random.default_rng(seed).standard_normal((2, sources, manifold.unknowns))
    ahead, behind = (
        WholeProjection(manifold, data, manifold.move(points, each))._energies
        for each in (step, -step)
    )
    slope = np.vecdot(fit._gradient, step.reshape(2, -1))
    assert (behind - ahead) / 4 == pytest.approx(slope, rel=1e-2, abs=1e-12)


@scenes
def test_each_frame_descends_as_it_would_alone(manifold, sources, snapshots, seed):
    points, data = drawn(manifold, sources, snapshots, seed, frames=3)
    together = LeastSquares(manifold, data, snapshots).refine(points, steps=5)
    for row in range(3):
        alone = LeastSquares(manifold, data[row], snapshots).refine(points[row], steps=5)
        assert together.points[row] == pytest.approx(alone.points, abs=1e-6)
    assert (together._energies < WholeProjection(manifold, data, points)._energies + 1e-3).all()


@pytest.mark.parametrize("shape", [(0, 2, 3), (2, 0, 3)])
def test_a_descent_may_have_no_starts_or_no_sources(shape):
    squares = LeastSquares(MANIFOLDS[1], np.ones((9, 1), complex), 1)
    assert squares.descend(np.zeros(shape), 2).points.shape == shape


@pytest.mark.parametrize("shape", [(5, 2), (5, 0), (2, 5), (3, 5, 2)])
def test_orthonormal_columns_span_the_given_ones(shape):
    columns = gaussian(np.random.default_rng(0), *shape)
    assert orthonormal(columns) == pytest.approx(np.linalg.qr(columns)[0])


def first_of(values: Reals1) -> float:
    return values[0]


def test_a_kernel_takes_any_array_and_needs_no_cache(monkeypatch):
    def refuse(self):
        raise RuntimeError("cannot cache function")

    monkeypatch.setattr(numba.core.dispatcher.Dispatcher, "enable_caching", refuse)
    compiled = kernel(first_of)
    assert compiled(np.arange(3, 9)[::2]) == compiled(np.broadcast_to(3.0, 2)) == 3
