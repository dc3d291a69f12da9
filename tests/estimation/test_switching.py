"""Antennas that are sampled in turn."""

import numpy as np
import pytest

import gridless_aoa as aoa
from hard_scenes import ARRAYS, is_right
from scenery import arc_errors, codes, gaussian, steering, unit_vectors

SQUARE, RING = ARRAYS["4 × 4"], ARRAYS["ring of 8"]
TRUTH, STEP = unit_vectors([40], 50), 2e-6


def swept(hertz, sweeps=4, *, array=SQUARE, rows=None, gap=0.0, starts=None, truth=TRUTH, seed=0):
    rows = STEP * np.arange(array.outputs) if rows is None else rows
    starts = (STEP * array.outputs + gap) * np.arange(sweeps) if starts is None else starts
    data = steering(array.positions, truth) * np.exp(2j * np.pi * hertz * (rows[:, None] + starts))
    return data + 0.05 * gaussian(np.random.default_rng(seed), *data.shape)


def check(found):
    assert is_right(TRUTH, found, 1)
    assert not found.doubtful
    assert "switching" in codes(found)


@pytest.mark.parametrize(
    ("hertz", "given"), [(10e3, None), (-7e3, None), (260e3, 250e3), (250e3, 250e3), (93e3, 93e3)]
)
def test_the_offset_is_measured_and_the_given_one_picks_its_alias(hertz, given):
    found = aoa.estimate(swept(hertz), SQUARE, switch_time=STEP, frequency_offset=given)
    check(found)
    assert "31250 Hz" in found.warnings[0]


def test_any_order_of_switching():
    rows = 5e-6 + STEP * np.random.default_rng(0).permutation(16)
    check(aoa.estimate(swept(10e3, rows=rows), SQUARE, switch_time=rows))


def test_without_a_steady_rotation_the_offset_must_be_given():
    packets = swept(263e3, starts=np.random.default_rng(1).random(8))
    for data in packets, packets[:, 0], aoa.Covariance(packets @ packets.conj().T / 8, 8):
        check(aoa.estimate(data, SQUARE, switch_time=STEP, frequency_offset=263e3))
        with pytest.raises(aoa.InputError, match="frequency_offset"):
            aoa.estimate(data, SQUARE, switch_time=STEP)


def test_gaps_between_sweeps_do_not_spoil_an_exact_offset_in_silence():
    options = {"switch_time": STEP, "frequency_offset": 93e3}
    check(aoa.estimate(swept(93e3, array=RING, gap=4e-6), RING, **options))
    # Row by row on a grid, a wrong offset is exactly another direction.
    data = swept(93e3, gap=4e-6)
    assert aoa.estimate(data, SQUARE, **options).doubtful
    check(aoa.estimate(data, SQUARE, **options | {"switch_time": [*STEP * np.arange(16), 36e-6]}))


def test_a_receivers_offset_does_not_bias_the_rotation():
    check(aoa.estimate(swept(10e3, 8) + 2, SQUARE, switch_time=STEP))


def test_a_second_tone_is_a_doubt():
    data = swept(10e3, 8) + 0.2 * swept(-4e3, 8, truth=unit_vectors(200, 30))
    assert aoa.estimate(data, SQUARE, switch_time=STEP).doubtful


def test_std_covers_the_error_of_a_measured_offset():
    measured, given = (
        [
            aoa.estimate(swept(10e3, 2, seed=seed)[:, :count], SQUARE, sources=1, **options)
            for seed in range(60)
        ]
        for count, options in [
            (2, {"switch_time": STEP}),
            (1, {"switch_time": STEP, "frequency_offset": 10e3}),
        ]
    )
    errors = np.array([arc_errors(TRUTH, each) / each.std for each in measured])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.2)
    # A second sweep alone would lower the variance to a half.
    ratio = np.mean([each.std**2 for each in measured]) / np.mean([each.std**2 for each in given])
    assert ratio > 0.55


def test_each_frame_has_its_own_offset():
    noise = gaussian(np.random.default_rng(0), 16, 8)
    data = np.hstack([noise, swept(10e3, 8), swept(-9e3, 8)])
    first, *others = aoa.estimate_frames(data, SQUARE, frame=8, switch_time=STEP)
    assert codes(first.estimate) == {"no-data"}
    for each in others:
        check(each.estimate)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"frequency_offset": 1e3}, "Give switch_time"),
        ({"switch_time": 0}, "above 0"),
        ({"switch_time": [0, 1e-6]}, "16 rows"),
        ({"switch_time": np.zeros(16)}, "not all equal"),
        ({"switch_time": [*range(16), 3]}, "next sweep"),
        ({"switch_time": STEP, "band": (0, 1), "sample_rate": 9}, "sampled together"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(aoa.InputError, match=words):
        list(aoa.estimate_frames(swept(10e3), SQUARE, frame=4, **options))
