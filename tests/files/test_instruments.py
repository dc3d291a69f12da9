"""SigMF's spatial extension, and the files of KrakenSDR and of TI's radars."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridless_aoa as aoa
from sample_files import dca1000_words, kraken_frame
from scenery import gaussian

DATA = gaussian(np.random.default_rng(0), 4, 30)
PLACES = np.arange(12.0).reshape(4, 3)


def points(places):
    return {"spatial:element_geometry": [{"point": row} for row in places.tolist()]}


def record(folder, name, content, fields, captures):
    (folder / f"{name}.sigmf-data").write_bytes(content)
    meta = {"global": {"core:datatype": "cf64_le", **fields}, "captures": captures}
    (path := folder / f"{name}.sigmf-meta").write_text(json.dumps(meta))
    return path


@pytest.mark.parametrize("geometry", ["own", "whole", "collection"])
def test_channel_index_phase_offset_and_geometry(tmp_path, geometry):
    metas = []
    for index in 2, 0, 3, 1:
        placed = {"own": points(PLACES[[index]]), "whole": points(PLACES), "collection": {}}
        captures = [
            {"core:sample_start": 0, "spatial:phase_offset": 40 * index, **placed[geometry]},
            {"core:sample_start": 12, "spatial:phase_offset": -25 * index},
        ]
        turned = DATA[index] * np.exp(1j * index * np.radians(np.repeat([40, -25], [12, 18])))
        fields = {"spatial:channel_index": index}
        metas.append(record(tmp_path, f"s{len(metas)}", turned.tobytes(), fields, captures))
    listed = {"core:streams": [{"name": meta.stem} for meta in metas]}
    listed |= points(PLACES if geometry == "collection" else 0 * PLACES)
    (path := tmp_path / "a.sigmf-collection").write_text(json.dumps({"collection": listed}))
    for given in path, metas, sorted(tmp_path.iterdir()), sorted(tmp_path.glob("s*")):
        assert_allclose(aoa.load_data(given, sensors=4).samples, DATA)
    assert_array_equal(aoa.load_positions(path), PLACES)


def test_captures_with_headers_and_past_the_end(tmp_path):
    content = b"ab" + DATA[:, :12].T.tobytes() + b"cdef" + DATA[:, 12:].T.tobytes()
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 2, "core:frequency": 1e9},
        {"core:sample_start": 12, "core:header_bytes": 4},
        {"core:sample_start": 31, "core:header_bytes": 8, "core:frequency": 2e9},
    ]
    recording = aoa.load_data(record(tmp_path, "a", content, {"core:num_channels": 4}, captures))
    assert_array_equal(recording.samples, DATA)
    assert (recording.frequency, recording.notices) == (1e9, ())


def test_a_calibration_signal_and_unknown_points(tmp_path):
    unknown = {"spatial:element_geometry": [{"unknown": True}] * 4}
    captures = [unknown, {"core:sample_start": 9, "spatial:calibration": {"caltype": "tone"}}]
    path = record(tmp_path, "a", DATA.T.tobytes(), {"core:num_channels": 4}, captures)
    (notice,) = aoa.load_data(path).notices
    assert notice.doubt
    assert "sample 9" in notice
    with pytest.raises(aoa.InputError, match="lacks a point"):
        aoa.load_positions(path)


def test_kraken_frames(tmp_path):
    frames = [
        kraken_frame(DATA[:, :12]),
        kraken_frame(0 * DATA, kind=3),
        kraken_frame(DATA[:, 12:]),
    ]
    (path := tmp_path / "capture.iqf").write_bytes(b"".join(frames))
    recording = aoa.load_data(path)
    assert_allclose(recording.samples, DATA, atol=1e-6)
    assert (recording.sample_rate, recording.frequency) == (48_000, 433_920_000)
    assert "Left out 1" in recording.notices[0]
    path.write_bytes(kraken_frame(DATA, in_sync=0))
    assert aoa.load_data(path).notices[0].doubt


@pytest.mark.parametrize(("lanes", "receivers"), [(2, 4), (2, 2), (4, 4), (4, 3)])
def test_dca1000_chirps(tmp_path, lanes, receivers):
    chirps = (1000 * gaussian(np.random.default_rng(0), 5, 2, receivers, 6)).round()
    (path := tmp_path / "adc_data.bin").write_bytes(dca1000_words(chirps, lanes))
    reader = f"dca1000:samples=6,transmitters=2,receivers={receivers},lanes={lanes}"
    expected = chirps.transpose(1, 2, 0, 3).reshape(2 * receivers, 30) / 2**15
    assert_array_equal(aoa.load_data(path, reader=reader).samples, expected)
    with pytest.raises(aoa.InputError, match="dca1000:samples="):
        aoa.load_data(path, reader="dca1000")
