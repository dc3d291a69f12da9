"""Sound whose header does not state its true length."""

import os
import struct

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

import gridless_aoa as aoa
from gridless_aoa._files.read_options import ReadOptions
from gridless_aoa._files.recordings import open_recording

SOUND = np.random.default_rng(0).uniform(-0.9, 0.9, (9000, 6))
LIST = b"LIST" + struct.pack("<I", 40) + b"INFO" + bytes(36)


def written(path, **options):
    soundfile.write(path, SOUND, 8000, **options)
    return path.read_bytes(), soundfile.read(path)[0].T


@pytest.mark.parametrize(
    "options",
    [
        *({"subtype": subtype} for subtype in ("PCM_U8", "PCM_16", "FLOAT", "ULAW")),
        {"subtype": "PCM_24", "format": "WAVEX"},
        {"subtype": "PCM_32", "endian": "BIG"},
    ],
)
@pytest.mark.parametrize(
    "declared", [0, 4800, 0x7FFFEFFC, 0x7FFFFFFF, 2**31, 2**32 - 37, 2**32 - 1]
)
def test_a_stale_or_open_length(tmp_path, options, declared):
    content, expected = written(path := tmp_path / "a.wav", **options)
    at, order = content.index(b"data") + 4, ">I" if "endian" in options else "<I"
    whole, part = (struct.pack(order, min(n, 2**32 - 1)) for n in (declared + at - 4, declared))
    path.write_bytes(content[:4] + whole + content[8:at] + part + content[at + 4 :])
    recording = aoa.load_data(path)
    assert_array_equal(recording.samples, expected)
    assert "read to its end" in recording.notices[0]


@pytest.mark.parametrize("declared", [0, 4800, 2**64 - 1])
def test_rf64_with_a_stale_or_open_length(tmp_path, declared):
    content, expected = written(path := tmp_path / "a.wav", format="RF64")
    path.write_bytes(content[:28] + struct.pack("<Q", declared) + content[36:])
    assert_array_equal(aoa.load_data(path).samples, expected)


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
@pytest.mark.parametrize(
    "tail",
    [
        LIST,
        b"TAG" + b"x" * 125,
        b"ID3\x04" + bytes(60),
        b"\0",
        bytes(468),
        b"Recorded in the hall, take 3\n",
    ],
)
def test_what_follows_the_samples_is_not_sound(tmp_path, name, tail):
    content, expected = written(path := tmp_path / name)
    path.write_bytes(content + tail)
    recording = aoa.load_data(path)
    assert_array_equal(recording.samples, expected)
    assert recording.notices == ()


@pytest.mark.skipif(os.name == "nt", reason="the file must be sparse")
@pytest.mark.parametrize("tail", [b"", LIST])
def test_a_length_that_wrapped_at_4_gib(tmp_path, tail):
    content, expected = written(path := tmp_path / "a.wav")
    at, length = content.index(b"data") + 8, 2**32 // 12 + 1000
    with path.open("r+b") as file:
        file.seek(at - 4)
        file.write(struct.pack("<I", 12 * length % 2**32))
        file.seek(at + 12 * (length - 9000))
        file.write(content[at:] + tail)
    with open_recording(path, ReadOptions()) as source:
        assert source.length == length
        assert "4 GiB" in source.notices[0]
        assert_array_equal(source._source.read(length - 9000, length), expected)


@pytest.mark.parametrize("declared", [0, 1, 5000])
def test_flac_with_a_stale_or_open_length(tmp_path, declared):
    content, expected = written(path := tmp_path / "a.flac")
    path.write_bytes(content[:22] + struct.pack(">I", declared) + content[26:])
    recording = aoa.load_data(path)
    assert_array_equal(recording.samples, expected)
    assert "read to its end" in recording.notices[0]
