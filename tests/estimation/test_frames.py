import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa_sparse._l0 import L0
from scenery import (
    arc_errors,
    codes,
    cube,
    gaussian,
    grid,
    observe,
    phasors,
    sound,
    steering,
    unit_vectors,
)

ARRAY = aoa.make_array("ura", rows=4, columns=4, facing=(0, 0, 1))


def moving(size, counts, array=ARRAY, snr=10):
    random = np.random.default_rng(size)
    return [
        observe(
            random, array, unit_vectors(9 * n + 120 * np.arange(k), 40), snr=snr, snapshots=size
        )[0]
        if k
        else gaussian(random, array.outputs, size)
        for n, k in enumerate(counts)
    ]


@pytest.mark.parametrize("size", [1, 10, 40])
@pytest.mark.parametrize("options", [{}, {"sources": 1}, {"sources": 1, "noise_variance": 0.1}])
@pytest.mark.parametrize("array", [ARRAY, cube(0.5), aoa.make_array("ula", sensors=8, spacing=0.9)])
def test_frames_agree_with_separate_estimates(size, options, array):
    parts = moving(size, [1, 1, 0, 1, 2, 1, 1, 1], array)
    frames = list(aoa.estimate_frames(np.hstack(parts), array, frame=size, **options))
    assert [(f.index, f.start) for f in frames] == [(n, n * size) for n in range(8)]
    for frame, part in zip(frames, parts, strict=True):
        alone = aoa.estimate(part, array, **options)
        assert frame.estimate.directions == pytest.approx(alone.directions, abs=1e-3)
        assert frame.estimate.std == pytest.approx(alone.std, rel=0.01)
        assert frame.estimate.amplitudes == pytest.approx(alone.amplitudes, abs=0.01)
        assert len(frame.estimate.warnings) == len(alone.warnings)


def test_a_file_streams_and_keeps_its_short_last_frame(tmp_path):
    np.save(tmp_path / "run.npy", np.hstack(moving(10, [1] * 300))[:, :-3].T)
    frames = list(aoa.estimate_frames(tmp_path / "run.npy", ARRAY, frame=10, sources=1))
    assert [frame.snapshots for frame in frames] == [10] * 299 + [7]
    assert max(arc_errors(unit_vectors(9 * f.index, 40), f.estimate) for f in frames) < 3
    assert any("transposed" in warning for warning in frames[0].estimate.warnings)


def test_a_spoiled_frame_does_not_end_the_run():
    data = np.hstack(moving(10, [1] * 4))
    data[3, 12], data[:, 20:30] = np.nan, 0
    found = [frame.estimate for frame in aoa.estimate_frames(data, ARRAY, frame=10)]
    assert [len(each) for each in found] == [1, 0, 0, 1]
    assert "NaN" in found[1].warnings[0]


def test_frames_over_a_band():
    random = np.random.default_rng(0)
    array, truth = aoa.Array(0.05 * grid(2, 2, 2), speed=343), unit_vectors([20, 200], 10)
    data = np.hstack([sound(random, array, u, length=2000, snr=20) for u in truth])
    frames = aoa.estimate_frames(data, array, frame=2000, band=(500, 3000), sample_rate=16000)
    assert [frame.estimate.azimuth[0] for frame in frames] == pytest.approx([20, 200], abs=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"frame": 0}, "frame"), ({"sorces": 1}, "sorces"), ({"channels": [0]}, "for files")],
)
def test_bad_options_are_refused_before_the_first_frame(options, message):
    with pytest.raises(aoa.InputError, match=message):
        aoa.estimate_frames(np.ones((16, 20)), ARRAY, **{"frame": 10} | options)


@pytest.mark.parametrize(
    ("wave", "warned"),
    [({"frequency": 2.44e9}, False), ({"wavelength": 0.14}, True), ({"wavelength": 1}, False)],
)
def test_a_wavelength_that_is_not_the_files_gets_a_warning(wave, warned, tmp_path):
    array, path = aoa.make_array("ura", rows=4, columns=4, **wave), tmp_path / "a.npz"
    np.savez(path, iq=moving(20, [1])[0], fc=2.45e9)
    first = next(aoa.estimate_frames(path, array, frame=10)).estimate
    for found in first, aoa.estimate(aoa.load_data(path), array):
        assert any("Used a wavelength" in warning for warning in found.warnings) == warned


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([[1, 2]] * 15 + [[1]], {}, "equal length"),
        (np.ones(16), {"default_method": 1}, "no option"),
    ],
)
def test_ragged_data_and_private_options_are_refused(data, options, message):
    with pytest.raises(aoa.InputError, match=message):
        aoa.estimate_frames(data, ARRAY, frame=1, **options)


RADAR = aoa.Array(grid(4, 1, 3) / 2, wavelength=1, facing=(0, 1, 0))


def cells(size, count, fault=lambda atoms: atoms):
    """Frames of none to two sources before the radar."""
    random = np.random.default_rng(size)
    for number in range(count):
        azimuth = (random.uniform(40, 80) + 50 * np.arange(2))[: number % 3]
        truth = unit_vectors(azimuth, random.uniform(-30, 30, len(azimuth)))
        atoms = fault(steering(RADAR.positions, truth))
        yield atoms @ phasors(random, len(truth), size) + 0.05 * gaussian(random, 12, size)


@pytest.mark.parametrize("size", [1, 30])
@pytest.mark.parametrize(
    "fault",
    [
        lambda atoms: atoms,
        lambda atoms: atoms * np.where(np.arange(12) == 4, -1, 1)[:, None],
        lambda atoms: atoms[[5, 1, 2, 3, 4, 0, *range(6, 12)]],
    ],
)
def test_frames_are_counted_and_doubted_as_separate_estimates_are(size, fault):
    parts = list(cells(size, 12, fault))
    frames = aoa.estimate_frames(np.hstack(parts), RADAR, frame=size)
    for frame, part in zip(frames, parts, strict=True):
        alone = aoa.estimate(part, RADAR)
        assert (len(frame.estimate), codes(frame.estimate)) == (len(alone), codes(alone))
        assert frame.estimate.directions == pytest.approx(alone.directions, abs=1e-3)


@pytest.mark.parametrize("size", [1, 30])
def test_frames_with_several_sources_are_fitted_together(size, monkeypatch):
    alone, fit = [], L0.fit
    monkeypatch.setattr(L0, "fit", lambda *given: alone.append(1) or fit(*given))
    parts = [part for number, part in enumerate(cells(size, 30)) if number % 3]
    frames = aoa.estimate_frames(np.hstack(parts), RADAR, frame=size, false_alarm=1e-4)
    assert [len(frame.estimate) for frame in frames] == [1, 2] * 10
    assert len(alone) <= 2


@pytest.mark.parametrize("seed", range(4))
def test_frames_show_a_slight_error_of_phase_as_separate_estimates_do(seed):
    errors = np.exp(0.015j * np.random.default_rng(seed).standard_normal((16, 1)))
    parts = [errors * part for part in moving(100, [2] * 8, snr=25)]
    frames = aoa.estimate_frames(np.hstack(parts), ARRAY, frame=100)
    assert [codes(f.estimate) for f in frames] == [codes(aoa.estimate(p, ARRAY)) for p in parts]


def test_a_frame_that_few_sensors_hear_gets_the_whole_search():
    array = aoa.make_array("cube", side=2, element="cosine")
    scene = aoa.simulate(array, azimuth=[40, 80], elevation=[10, 20], snapshots=6, seed=1)
    for frame in aoa.estimate_frames(scene.data, array, frame=2):
        assert arc_errors(scene.directions, frame.estimate).max() < 1e-6
