import numpy as np
import pytest

import gridless_aoa as aoa
from scenery import cube, gaussian, observe, unit_vectors


def test_one_tone_meets_the_closed_form():
    bound = aoa.crb(np.arange(16), frequencies=[0.3], snapshots=5, snr=10)
    assert bound.std == pytest.approx([np.sqrt(6 * 0.1 / (5 * 16 * 255)) / (2 * np.pi)])


@pytest.mark.parametrize("axes", [2, 3])
def test_any_array_meets_a_numerical_fisher_matrix(axes):
    random = np.random.default_rng(0)
    array = aoa.Array(random.random((9, axes)), wavelength=0.7, gains=1 + 0.2 * gaussian(random, 9))
    unknowns = np.array([40, 200, 25, 60, 1, -0.5, 0.3, 0.8])

    def mean(x):
        amplitudes = (x[4:6] + 1j * x[6:])[:, None]
        return observe(None, array, unit_vectors(x[:2], x[2:4]), amplitudes=amplitudes)[0]

    slopes = np.hstack([mean(unknowns + h) - mean(unknowns - h) for h in 1e-5 * np.eye(8)]) / 2e-5
    expected = np.sqrt(np.linalg.inv(2 / 0.01 * (slopes.conj().T @ slopes).real).diagonal())
    bound = aoa.crb(
        array, azimuth=[40, 200], elevation=[25, 60], amplitudes=[1 + 0.3j, -0.5 + 0.8j], snr=20
    )
    assert [*bound.azimuth, *bound.elevation] == pytest.approx(expected[:4], rel=1e-5)


def test_the_bound_needs_the_noise():
    with pytest.raises(aoa.InputError, match="either snr or noise_variance"):
        aoa.crb(cube(), azimuth=[10])


def test_sources_in_one_direction_have_no_finite_bound():
    assert np.isinf(aoa.crb(cube(), azimuth=[5, 5], elevation=[40, 40], snr=10).std).all()
