import errno
import os
import struct
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import mosaic
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.reading import Recording, read_audio
from mosaic.audio.writing import write_audio
from mosaic.system import files
from tests.signals import RATE, db, phrase, read, write


@pytest.mark.parametrize("suffix", [*OUTPUT_FORMATS, "WAV"])
def test_the_format_follows_the_suffix(tmp_path, suffix):
    write_audio(tmp_path / f"a.{suffix}", Recording(phrase(), RATE))
    info = soundfile.info(tmp_path / f"a.{suffix}")
    assert info.format == OUTPUT_FORMATS[suffix.lower()]
    assert info.samplerate == (48000 if suffix == "opus" else RATE)
    assert info.duration == pytest.approx(len(phrase()) / RATE, abs=1e-4)
    assert db(read(tmp_path / f"a.{suffix}")) == pytest.approx(db(phrase()), abs=0.5)


@pytest.mark.parametrize(
    ("guide", "subtype", "output", "kept"),
    [
        *(
            ("a.wav", each, "b.wav", each)
            for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT")
        ),
        ("a.flac", "PCM_16", "b.wav", "PCM_16"),
        ("a.mp3", None, "b.wav", "PCM_24"),
        ("a.ogg", None, "b.wav", "PCM_24"),
        ("a.wav", "FLOAT", "b.flac", "PCM_24"),
    ],
)
def test_the_bit_depth_is_kept(here, starter, guide, subtype, output, kept):
    mosaic.convert_file(write(guide, phrase(), subtype=subtype), starter, output)
    assert soundfile.info(output).subtype == kept


def test_the_broadcast_time_stamp_is_kept(here, starter):
    body = b"take 7".ljust(338, b"\0") + struct.pack("<Q", 2**33 + 5) + bytes(256) + b"A=PCM\r\n"
    plain = (here / "guide.wav").read_bytes()
    added = b"bext" + struct.pack("<I", len(body)) + body + b"\0"
    size = struct.pack("<I", len(plain) - 8 + len(added))
    (here / "guide.wav").write_bytes(b"RIFF" + size + b"WAVE" + added + plain[12:])
    mosaic.convert_file("guide.wav", starter, "out.wav")
    written = (here / "out.wav").read_bytes()
    assert struct.unpack_from("<Q", written, written.index(b"bext") + 8 + 338) == (2**33 + 5,)
    assert struct.unpack_from("<I", written, 4) == (len(written) - 8,)
    assert len(read_audio(here / "out.wav").samples) == len(phrase())


def test_a_float_file_holds_no_clock_time(tmp_path):
    write_audio(tmp_path / "a.wav", Recording(phrase(), RATE, "FLOAT"))
    written = (tmp_path / "a.wav").read_bytes()
    assert written[written.index(b"PEAK") + 12 :][:4] == bytes(4)


def test_near_silence_is_written_as_silence(tmp_path):
    write_audio(tmp_path / "a.wav", Recording(1e-6 * phrase(), RATE, "PCM_16"))
    assert not np.any(read(tmp_path / "a.wav"))


@pytest.mark.parametrize("nameless", [True, False])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, nameless):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if not nameless:
        monkeypatch.setattr(files, "_nameless_file", lambda folder: None)
    with files.whole_file(tmp_path / "a.wav", overwrite=False) as file:
        file.write(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mosaic.MosaicError, match=r"a\.wav: cannot be written: no space"):
        write_audio(tmp_path / "a.wav", Recording(phrase(), RATE), overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.wav", "old")]


def test_a_kill_while_writing_leaves_no_output(tmp_path):
    script = (
        "import os, pathlib; from mosaic.system.files import whole_file\n"
        "with whole_file(pathlib.Path('a.wav'), overwrite=False) as file:\n"
        "    file.write(bytes(99999)); file.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert not [path for path in tmp_path.iterdir() if not path.name.startswith(".")]


def test_a_sound_too_short_for_the_formats_rate_is_still_written(tmp_path):
    write_audio(tmp_path / "a.ogg", Recording(np.full(1, 0.1, np.float32), 384_000))
    assert soundfile.info(tmp_path / "a.ogg").frames == 1
