"""Multichannel WAV and FLAC files."""

import struct
from contextlib import ExitStack
from pathlib import Path

import soundfile

from gridless_aoa._files.stored import Stored, Values

# What recorders put in the header when they write to a pipe and cannot go back to it.
_OPEN_LENGTHS = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000)


def open_audio(path: Path, stack: ExitStack) -> list[Stored]:
    """Return the sound, with integer samples scaled to [−1, 1)."""
    notices = _check_wav_length(path)
    try:
        sound = stack.enter_context(soundfile.SoundFile(path))
    except soundfile.LibsndfileError as error:
        raise ValueError(error.error_string) from error

    def read(axis: int, start: int, stop: int) -> Values:
        if sound.tell() != start:
            sound.seek(start)
        block = sound.read(stop - start, dtype="float64", always_2d=True)
        if len(block) < stop - start:
            raise EOFError("it ends before its last sample")
        return block

    if sound.frames and sound.format == "FLAC":
        try:
            read(0, sound.frames - 1, sound.frames)
        except soundfile.LibsndfileError as error:
            raise EOFError("the last sample that its header declares is missing") from error
    shape, rate = (sound.frames, sound.channels), float(sound.samplerate)
    return [Stored("", shape, False, read, channel_axis=1, sample_rate=rate, notices=notices)]


def _check_wav_length(path: Path) -> tuple[str, ...]:
    """Compare the declared length with the file's: libsndfile quietly reads what is there."""
    with path.open("rb") as file:
        container = file.read(12)[:4]
        if container == b"fLaC":
            return ()
        order = ">" if container == b"RIFX" else "<"
        long_size = None
        while len(tag := file.read(8)) == 8:
            name, size = struct.unpack(f"{order}4sI", tag)
            start = file.tell()
            if name == b"ds64":
                long_size = struct.unpack("<QQ", file.read(16))[1]
            elif name == b"data":
                declared, present = long_size or size, path.stat().st_size - start
                if declared <= present:
                    return ()
                if declared in _OPEN_LENGTHS:
                    return (f"The header of {path.name} states no length. It was read to its end.",)
                raise EOFError(f"its header declares {declared:,} bytes, but {present:,} follow")
            file.seek(start + size + size % 2)
    raise EOFError("it ends before its samples begin")
