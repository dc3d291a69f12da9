from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from aoa_example import NistSphere

import gridless_aoa as aoa


@pytest.fixture
def path(tmp_path):
    soundfile.write(tmp_path / "x.sph", np.zeros((100, 3)), 16000, format="NIST")
    return tmp_path / "x.sph"


@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
@pytest.mark.parametrize("subtype", ["PCM_S8", "PCM_16", "PCM_24", "PCM_32"])
def test_samples_and_rate_agree_with_libsndfile(path, subtype, endian):
    samples = np.random.default_rng(0).uniform(-1, 1, (100, 3))
    soundfile.write(path, samples, 22050, subtype, endian, "NIST")
    assert np.array_equal(aoa.load_data(path, reader=NistSphere()), soundfile.read(path)[0].T)
    with ExitStack() as stack:
        assert NistSphere().open(path, stack, None)[0].sample_rate == 22050


@pytest.mark.parametrize("kind", ["NIST", "WAV"])
def test_the_installed_reader_shares_the_suffix_wav(tmp_path, kind):
    soundfile.write(tmp_path / "x.wav", np.tile([0.5, -0.25], (100, 1)), 16000, format=kind)
    assert np.array_equal(aoa.load_data(tmp_path / "x.wav"), np.tile([[0.5], [-0.25]], 100))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"-s3 pcm", b"-s26 pcm,embedded-shorten-v2.00", "shorten.*Convert it to WAV"),
        (b"-s3 pcm", b"-s4 ulaw", "ulaw.*Convert it to WAV"),
        (b"-s2 01", b"-s12 shortpack-v0", "shortpack.*Convert it to WAV"),
        (b"count -i 100", b"count -i 101", "states 101 samples, but it holds 100"),
        (b"count -i 100", b"count -i 50", "states 50 samples, but it holds 100"),
        (b"channel_count -i 3", b"channel_count -i 0", "no positive channel_count"),
        (b"sample_rate", b"other", "no positive sample_rate"),
        (b"end_head", b"", "header has no end"),
        (b"NIST_1A", b"NIST_2A", "does not begin with NIST_1A"),
    ],
)
def test_what_cannot_be_read_is_refused(path, old, new, message):
    content = path.read_bytes()
    path.write_bytes(content[:1024].replace(old, new).ljust(1024)[:1024] + content[1024:])
    with pytest.raises(aoa.InputError, match=message):
        aoa.load_data(path, reader=NistSphere())
