import json
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf

import gridless_aoa as aoa
from gridless_aoa._files import recordings, stored
from gridless_aoa._files.read_options import ReadOptions
from gridless_aoa._files.recordings import open_recording
from sample_files import (
    AUDIO_WRITERS,
    DATA_WRITERS,
    ROUNDING,
    SAMPLE_RATE,
    save_hdf5,
    save_matlab_73,
    save_sigmf,
)

WRITERS = DATA_WRITERS | AUDIO_WRITERS
CONTAINERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables),
    "a.h5": save_hdf5,
    "a.mat": scipy.io.savemat,
    "b.mat": save_matlab_73,
}


def samples(name="npy", sensors=5, snapshots=11):
    real, imaginary = np.random.default_rng(0).uniform(-0.9, 0.9, (2, sensors, snapshots))
    return real if name in AUDIO_WRITERS else real + 1j * imaginary


@pytest.mark.parametrize("snapshots", [1, 11])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_values(tmp_path, name, snapshots):
    data = samples(name, snapshots=snapshots)
    recording = aoa.load_data(WRITERS[name](tmp_path, data), sensors=5)
    np.testing.assert_allclose(recording, data, rtol=0, atol=ROUNDING.get(name, 0), strict=True)
    assert recording.samples.flags.writeable
    states_rate = name.startswith(("wav", "flac", "sigmf"))
    assert recording.sample_rate == (SAMPLE_RATE if states_rate else None)
    assert recording.frequency is None


@pytest.mark.parametrize("name", WRITERS)
def test_blocks_with_chosen_channels(tmp_path, monkeypatch, name):
    monkeypatch.setattr(recordings, "_READ_VALUES", 45)
    data = samples(name, snapshots=23)
    with open_recording(
        WRITERS[name](tmp_path, data), ReadOptions(channels=(4, 0, 2), conjugate=True)
    ) as source:
        blocks = list(source.blocks(4))
        assert source.length == 23
    assert [block.shape for block in blocks] == [(3, 4)] * 5 + [(3, 3)]
    np.testing.assert_allclose(
        np.hstack(blocks), data[[4, 0, 2]].conj(), atol=ROUNDING.get(name, 0)
    )


@pytest.mark.parametrize("name", ["npy", "npy-fortran", "hdf5", "mat73", "wav", "flac", "sigmf"])
def test_the_size_limit_binds_whole_loads_only(tmp_path, monkeypatch, name):
    path = WRITERS[name](tmp_path, samples(name, snapshots=1000))
    monkeypatch.setattr(stored, "MAX_VALUES", 600)
    with pytest.raises(aoa.InputError, match=r"5,000 values.*--frame"):
        aoa.load_data(path)
    with open_recording(path, ReadOptions()) as source:
        assert sum(block.shape[1] for block in source.blocks(100)) == 1000


def test_streaming_does_not_hold_the_file(tmp_path):
    np.save(tmp_path / "long.npy", np.ones((4, 2**19)))
    tracemalloc.start()
    with open_recording(tmp_path / "long.npy", ReadOptions()) as source:
        total = sum(block.sum() for block in source.blocks(1000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 2**21
    assert peak < (tmp_path / "long.npy").stat().st_size / 4


@pytest.mark.parametrize(
    ("shape", "options", "expected", "notice"),
    [
        ((5,), {}, (5, 1), ""),
        ((1, 5), {}, (5, 1), "transposed"),
        ((9, 5), {"sensors": 5}, (5, 9), "transposed"),
        ((9, 5), {"sensors": 9}, (9, 5), ""),
        ((9, 5), {}, (9, 5), "each row"),
        ((5, 5), {"sensors": 5}, (5, 5), "square"),
        ((100, 6), {"channels": [1, 2, 3, 4]}, (4, 100), "transposed"),
        ((16, 8), {"channels": [0, 1, 2, 3]}, (4, 8), "each row"),
        ((16, 4), {"channels": [0, 1, 2, 3]}, (4, 4), "each row"),
        ((9, 4), {"channels": [3, 2, 1, 0]}, (4, 9), "transposed"),
        ((64, 2), {"channels": [5, 6, 7]}, (3, 2), ""),
    ],
)
def test_orientation(tmp_path, shape, options, expected, notice):
    np.save(tmp_path / "a.npy", np.arange(np.prod(shape), dtype=np.int16).reshape(shape))
    recording = aoa.load_data(tmp_path / "a.npy", **options)
    assert recording.samples.shape == expected
    assert notice in " ".join(recording.notices)
    assert bool(notice) == bool(recording.notices)


def test_a_covariance_draws_no_notice(tmp_path):
    np.save(tmp_path / "a.npy", samples() @ samples().conj().T)
    assert aoa.load_data(tmp_path / "a.npy", sensors=5).notices == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensors": 4}, "is 5 × 11, but the array has 4"),
        ({"channels": [11]}, "no channel 11"),
        ({"channels": [0, 1], "sensors": 3}, "2 channels were chosen"),
        ({"variable": "y"}, "no name"),
        *[
            ({"channels": bad}, "distinct whole")
            for bad in ([], [-1], [1, 1], "1-4", [True, False])
        ],
    ],
)
def test_options_that_do_not_fit(tmp_path, options, message):
    with pytest.raises(aoa.InputError, match=message):
        aoa.load_data(WRITERS["npy"](tmp_path, samples()), **options)


def test_audio_is_never_transposed(tmp_path):
    with pytest.raises(aoa.InputError, match="has 5 channels"):
        aoa.load_data(WRITERS["wav"](tmp_path, samples("wav")), sensors=11)


@pytest.mark.parametrize("name", CONTAINERS)
def test_choosing_a_variable_and_the_facts_beside_it(tmp_path, name):
    path, data = tmp_path / name, samples()
    others = {"other": np.ones((7, 2)), "positions": np.ones((5, 3)), "Fs": 8000, "fc": 2.44e9}
    CONTAINERS[name](path, {"y": data, **others})
    recording = aoa.load_data(path, sensors=5)
    np.testing.assert_array_equal(recording, data)
    assert (recording.sample_rate, recording.frequency) == (8000, 2.44e9)
    assert all(word in " ".join(recording.notices) for word in ("'y'", "'Fs'", "'fc'"))
    assert aoa.load_data(path, variable="other").samples.shape == (7, 2)
    for options in ({}, {"sensors": 6}, {"variable": "absent"}):
        with pytest.raises(aoa.InputError, match=r"'y' \(5 × 11\).*'other' \(7 × 2\)"):
            aoa.load_data(path, **options)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_matlab_73])
def test_structs(tmp_path, save):
    path, data = tmp_path / "a.mat", samples()
    save(path, {"a": {"y": data, "fs": 1, "z": 3 * data}, "b": {"y": 2 * data}, "fs": 2})
    for variable, scale, rate in [("a.y", 1, 1), ("b.y", 2, 2), ("z", 3, 1)]:
        recording = aoa.load_data(path, variable=variable)
        np.testing.assert_array_equal(recording, scale * data)
        assert recording.sample_rate == rate
    with pytest.raises(aoa.InputError, match="more than one 'y'"):
        aoa.load_data(path, variable="y")


def test_hdf5_attributes_and_conflicting_facts(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time_data"] = samples()
        file["time_data"].attrs["sample_freq"] = 51200.0
        file.attrs.update(fc=1.0, frequency=2.0, note="text")
    recording = aoa.load_data(tmp_path / "a.h5", variable="/time_data")
    assert (recording.sample_rate, recording.frequency) == (51200, None)
    assert "differ" in recording.notices[-1]


@pytest.mark.parametrize("datatype", ["ci16_le", "cu8", "ci8", "cf32_le", "ri16_le", "cu16_be"])
def test_sigmf_agrees_with_its_own_library(tmp_path, datatype):
    path = tmp_path / "a.sigmf-meta"
    save_sigmf(path, samples("npy" if datatype[0] == "c" else "wav"), datatype, frequency=2.44e9)
    recording = aoa.load_data(path)
    np.testing.assert_allclose(recording, sigmf.fromfile(str(path)).read_samples().T, atol=1e-7)
    assert recording.frequency == 2.44e9


def test_sigmf_with_a_header_and_a_retuning(tmp_path):
    (tmp_path / "raw.bin").write_bytes(b"head" + bytes([64, 0, 0, 192]) * 3 + b"end")
    fields = {"datatype": "ci8", "num_channels": 2, "dataset": "raw.bin", "trailing_bytes": 3}
    captures = [{"core:header_bytes": 4, "core:frequency": 1e9}, {"core:frequency": 2e9}]
    meta = {"global": {f"core:{key}": fields[key] for key in fields}, "captures": captures}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    recording = aoa.load_data(tmp_path / "a.sigmf-meta")
    np.testing.assert_array_equal(recording, [[0.5] * 3, [-0.5j] * 3])
    assert recording.frequency is None
    assert "different frequencies" in recording.notices[0]


def test_files_that_matlab_itself_wrote():
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    if not folder.is_dir():
        pytest.skip("this SciPy was installed without its test data")
    angles = np.arange(9)[:, None] * np.pi / 4
    for name in ("testhdf5_7.4_GLNX86", "testdouble_7.4_GLNX86", "testdouble_6.1_SOL2"):
        recording = aoa.load_data(folder / f"{name}.mat")
        np.testing.assert_allclose(recording, angles)
        assert "1 × 9" in recording.notices[0]
    complex_row = aoa.load_data(folder / "testcomplex_7.4_GLNX86.mat")
    np.testing.assert_allclose(complex_row, np.exp(1j * angles), atol=1e-15)


def test_real_recordings(shared_data):
    four = aoa.load_data(shared_data / "sphere" / "four_sources.mat", sensors=110)
    assert four.samples.shape == (110, 1)
    assert four.frequency == pytest.approx(5997, abs=1)
    path = shared_data / "sphere" / "SOFiA_A2_struct.mat"
    responses = aoa.load_data(path, variable="irChOne", sensors=110)
    expected = scipy.io.loadmat(path)["SOFiA_A2_struct"]["irChOne"][0, 0].T
    np.testing.assert_array_equal(responses, expected)
    assert responses.sample_rate == 44100
    clip = aoa.load_data(shared_data / "respeaker" / "two_sources.wav", channels=range(1, 5))
    assert (clip.samples.shape, clip.sample_rate) == ((4, 32000), 16000)


@pytest.mark.parametrize("shape", [(4, 100), (100, 4)])
def test_channels_counted_from_one_do_not_select_instants(tmp_path, shape):
    np.save(tmp_path / "data.npy", np.ones(shape, complex))
    with pytest.raises(aoa.InputError, match=r"no channel 4\. Count from 0"):
        aoa.load_data(tmp_path / "data.npy", channels=[1, 2, 3, 4])
