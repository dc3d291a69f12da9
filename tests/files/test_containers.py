"""Links, filters, large chunks and unrelated variables in HDF5, MATLAB and NumPy files."""

import struct
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

import gridless_aoa as aoa
from gridless_aoa._files.read_options import ReadOptions
from gridless_aoa._files.recordings import open_recording
from gridless_aoa_formats import _hdf5_storage
from scenery import gaussian

DATA = gaussian(np.random.default_rng(0), 4, 50)


@pytest.mark.parametrize("link", ["soft", "relative", "hard", "chain"])
def test_a_link_hides_nothing(tmp_path, link):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["run/iq"], file["run/fs"], file["run/up"] = DATA, 8000.0, h5py.SoftLink("/")
        file["z"], file["nowhere"] = h5py.SoftLink("/run"), h5py.SoftLink("/nowhere")
        targets = {"soft": "/run", "relative": "./run", "chain": "/z"}
        file["latest"] = file["run"] if link == "hard" else h5py.SoftLink(targets[link])
    for variable in None, "iq", "run/iq", "/latest/iq":
        recording = aoa.load_data(path, variable=variable, sensors=4)
        assert_array_equal(recording.samples, DATA)
        assert recording.sample_rate == 8000


@pytest.mark.parametrize("target", ["/far", "/far/iq", "/near/iq"])
def test_no_chain_of_links_leads_into_another_file(tmp_path, target):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["run/iq"] = DATA
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["far"], file["near"] = h5py.ExternalLink(str(other), "run"), h5py.SoftLink("/far")
        file["a"] = h5py.SoftLink(target)
    for variable in None, "a", "far/iq":
        with pytest.raises(aoa.InputError, match="another file, which is not followed"):
            aoa.load_data(path, variable=variable, sensors=4)


@pytest.mark.parametrize("size", [512, 8192, 2**17])
def test_a_user_block(tmp_path, size):
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=size) as file:
        file["iq"] = DATA
    assert_array_equal(aoa.load_data(path).samples, DATA)


@pytest.mark.parametrize(("code", "words"), [(32001, "Blosc"), (61234, "filter 61234")])
def test_a_missing_filter_is_named_and_stops_nothing_else(tmp_path, code, words):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        options = {"chunks": (3, 50), "compression": code, "allow_unknown_filter": True}
        file.create_dataset("odd", (3, 50), float, **options).id.write_direct_chunk(
            (0, 0), bytes(99)
        )
        file["iq"] = DATA
        h5py.h5d.create(file.id, b"time", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((4,)))
    assert_array_equal(aoa.load_data(path, sensors=4).samples, DATA)
    with pytest.raises(aoa.InputError, match=words) as caught:
        aoa.load_data(path, sensors=3)
    assert "cut short" not in str(caught.value)


@pytest.mark.parametrize("block", [0, 512])
@pytest.mark.parametrize("chunks", [(1, 20_000), (3, 7000)])
@pytest.mark.parametrize(
    "filters",
    [
        {"compression": "gzip"},
        {"compression": "gzip", "shuffle": True, "fletcher32": True},
        {"compression": "lzf"},
    ],
)
def test_large_chunks_are_unpacked_once(tmp_path, monkeypatch, filters, chunks, block):
    data = gaussian(np.random.default_rng(0), 4, 20_000).round(1)
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=block) as file:
        count = file.create_dataset("iq", data=data, chunks=chunks, **filters).id.get_num_chunks()
    unpack, unpacked = _hdf5_storage.Streamed._unpack, []
    monkeypatch.setattr(_hdf5_storage, "CACHE_BYTES", 0)
    monkeypatch.setattr(_hdf5_storage, "_PIECE_BYTES", 2**12)
    monkeypatch.setattr("gridless_aoa._files.recordings._READ_VALUES", 1)
    monkeypatch.setattr(
        _hdf5_storage.Streamed, "_unpack", lambda *a: unpacked.append(1) or unpack(*a)
    )
    with open_recording(path, ReadOptions()) as source:
        tracemalloc.start()
        for number, part in enumerate(source.blocks(300)):
            assert (part == data[:, 300 * number : 300 * (number + 1)]).all()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert len(unpacked) == count
    assert (peak < data[0].nbytes) == (filters["compression"] == "gzip")


@pytest.mark.parametrize("nested", [False, True])
def test_text_that_scipy_cannot_read(tmp_path, nested):
    variables = {"note": "abcd", "iq": DATA, "fs": 8000}
    scipy.io.savemat(path := tmp_path / "a.mat", {"run": variables} if nested else variables)
    # MATLAB counts such a character as two, in UTF-16.
    text = struct.pack("<HH", 16, 4) + b"abcd", struct.pack("<HH", 17, 4) + "😀".encode("utf-16-le")
    shape = struct.pack("<4I", 5, 8, 1, 4), struct.pack("<4I", 5, 8, 1, 2)
    path.write_bytes(path.read_bytes().replace(*text).replace(*shape))
    with pytest.raises(TypeError):
        scipy.io.loadmat(path)
    recording = aoa.load_data(path)
    assert_array_equal(recording.samples, DATA)
    assert recording.sample_rate == 8000


def test_a_large_unrelated_variable(tmp_path, monkeypatch):
    monkeypatch.setattr("gridless_aoa._files.stored.MAX_VALUES", 300)
    scipy.io.savemat(path := tmp_path / "a.mat", {"image": np.ones((30, 30)), "iq": DATA})
    assert_array_equal(aoa.load_data(path, sensors=4).samples, DATA)
    with pytest.raises(aoa.InputError, match="900 values"):
        aoa.load_data(path, variable="image")


def test_every_plain_array_that_matlab_wrote_agrees_with_scipy():
    folder, count = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data", 0
    if not folder.is_dir():
        pytest.skip("this SciPy was installed without its test data")
    for path in [*folder.glob("teststruct_[67]*.mat"), *folder.glob("testobject_[67]*.mat")]:
        ((name, record),) = [(k, v) for k, v in scipy.io.loadmat(path).items() if k[0] != "_"]
        for field in record.dtype.names:
            if (values := record[field][0, 0]).dtype.kind in "iufc":
                found = aoa.load_data(path, variable=f"{name}.{field}").samples
                assert_array_equal(found, values.T)
                count += 1
    assert count >= 8


def test_numpy_files_with_more_than_their_array(tmp_path):
    np.savez(path := tmp_path / "a.npz", iq=DATA, settings={"gain": 3})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("odd.npy", b"no array")
    assert_array_equal(aoa.load_data(path, sensors=4).samples, DATA)
    with (path := tmp_path / "a.npy").open("wb") as file:
        np.save(file, DATA)
        np.save(file, DATA)
    with pytest.raises(aoa.InputError, match="one after another"):
        aoa.load_data(path)
