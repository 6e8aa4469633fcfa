import contextlib
import io
import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mosaic import MosaicError
from mosaic.audio import chunks
from mosaic.audio.reading import read_audio
from tests.signals import RATE, db, noise, phrase, write

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")


def refusal(path, **options):
    with pytest.raises(MosaicError) as caught:
        read_audio(path, **options)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("container", "subtype", "error_db"),
    [
        ("WAV", "PCM_U8", -22),
        ("WAV", "PCM_16", -70),
        ("WAV", "PCM_24", -110),
        ("WAV", "PCM_32", -130),
        ("WAV", "FLOAT", -130),
        ("WAV", "DOUBLE", -130),
        ("WAVEX", "PCM_24", -110),
        ("RF64", "PCM_24", -110),
        ("AIFF", "PCM_16", -70),
        ("FLAC", "PCM_24", -110),
        ("OGG", "VORBIS", -15),
        ("OGG", "OPUS", -12),
        ("MP3", "MPEG_LAYER_III", -15),
    ],
)
@pytest.mark.parametrize("name", ["a.WAV", "a.mp3", "a.raw", "a"])
def test_every_format_under_any_name(tmp_path, container, subtype, error_db, name):
    voice = phrase(48000)
    found = read_audio(write(tmp_path / name, voice, 48000, subtype, format=container))
    assert (found.rate, len(found.samples)) == (48000, len(voice))
    assert db(found.samples - voice) - db(voice) < error_db


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000])
def test_a_streamed_header(tmp_path, size):
    path = write(tmp_path / "a.wav", phrase())
    clean, data = read_audio(path).samples, bytearray(path.read_bytes())
    data[4:8] = data[40:44] = struct.pack("<I", size)
    path.write_bytes(data)
    assert np.array_equal(read_audio(path).samples, clean)


@pytest.mark.parametrize("other", [1, 0, -1])
@pytest.mark.parametrize("order", [1, -1])
def test_stereo_gives_the_voice_at_its_level(tmp_path, other, order):
    voice = phrase()
    pair = np.column_stack([voice, other * voice + 1e-5 * noise(len(voice) / RATE)][::order])
    found = read_audio(write(tmp_path / "a.wav", pair, subtype="FLOAT")).samples
    assert min(db(found - voice), db(found + voice)) < db(voice) - 60


def test_choosing_a_channel(tmp_path):
    path = write(tmp_path / "a.wav", np.column_stack([phrase()[::-1], phrase()]), subtype="FLOAT")
    assert np.array_equal(read_audio(path, channel=2).samples, phrase())
    assert "no channel 3" in refusal(path, channel=3)


@pytest.mark.parametrize("suffix", ["wav", "rf64", "aiff", "flac", "ogg", "mp3"])
def test_a_truncated_file(tmp_path, suffix):
    path = write(tmp_path / f"a.{suffix}", np.tile(phrase(), 3))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert "truncated" in refusal(path)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.mkdir(), "is a folder"),
        (lambda path: os.mkfifo(path), "not a plain file"),
        (lambda path: path.write_text("lyrics\n" * 99), "not audio"),
        (lambda path: write(path, np.zeros(0)), "no samples"),
        (
            lambda path: write(path, np.append(np.zeros(RATE), np.nan), subtype="FLOAT"),
            "NaN .* 1.00 s",
        ),
        (lambda path: write(path, np.full(9, np.inf), subtype="FLOAT"), "infinite"),
        (lambda path: write(path, np.zeros(99), 4000), "4000 Hz"),
        (lambda path: write(path, np.zeros(99), 768000), "768000 Hz"),
        (lambda path: write(path, np.zeros((99, 65))), "65 channels"),
    ],
)
def test_the_cause_is_named(tmp_path, make, cause):
    make(tmp_path / "a.wav")
    with pytest.raises(MosaicError, match=f"a.wav: .*{cause}"):
        read_audio(tmp_path / "a.wav")


def test_a_stated_length_past_the_limit_is_refused_before_reading(tmp_path):
    path = write(tmp_path / "a.flac", phrase())
    data = bytearray(path.read_bytes())
    data[21] |= 0x0F  # the top of STREAMINFO's sample count: 64 billion
    path.write_bytes(data)
    assert "limit of 120 minutes" in refusal(path)


@needs_ffmpeg
@pytest.mark.parametrize(("name", "options"), [("-a: b.m4a", []), ("a.flac", ["-seekable", "0"])])
def test_through_ffmpeg(tmp_path, name, options):
    source = write(tmp_path / "a.wav", phrase())
    command = ["ffmpeg", "-v", "error", "-i", source]
    if options:
        (tmp_path / name).write_bytes(subprocess.check_output([*command, "-f", "flac", "-"]))
    else:
        subprocess.run([*command, tmp_path / name], check=True)
    found = read_audio(tmp_path / name).samples[: len(phrase())]
    assert db(found - phrase()) < db(phrase()) - 15


@needs_ffmpeg
def test_a_playlist_cannot_name_other_files(tmp_path):
    write(tmp_path / "other.wav", phrase())
    (tmp_path / "a.m4a").write_text("ffconcat version 1.0\nfile other.wav\n")
    assert "not audio" in refusal(tmp_path / "a.m4a")


def test_without_ffmpeg_the_line_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "a.m4a").write_bytes(b"\0\0\0\x20ftypM4A " + bytes(99))
    assert "needs ffmpeg; install it, or export the file as WAV" in refusal(tmp_path / "a.m4a")


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["wav", "rf64", "aiff", "flac"]),
    st.dictionaries(st.integers(0, 90), st.integers(0, 255), max_size=4),
    st.integers(0, 3000),
)
def test_fuzzed_headers_give_samples_or_a_refusal(tmp_path, monkeypatch, suffix, changes, length):
    monkeypatch.setenv("PATH", "")
    path = write(tmp_path / f"a.{suffix}", 0.1 * noise(0.02))
    data = bytearray(path.read_bytes())
    for at, value in changes.items():
        data[at] = value
    path.write_bytes(data[:length])
    with contextlib.suppress(MosaicError):
        assert np.isfinite(read_audio(path).samples).all()


@settings(max_examples=200)
@given(st.lists(st.sampled_from([b"ds64", b"bext", b"data", b"\xff" * 4, bytes(4)]) | st.binary()))
def test_fuzzed_chunks_stay_inside_the_file(pieces):
    data = b"RF64\0\0\0\0WAVE" + b"".join(pieces)
    assert all(12 < chunk.start <= len(data) for chunk in chunks.chunks(io.BytesIO(data)))
    assert len(chunks.broadcast_stamp(io.BytesIO(data)) or bytes(602)) == 602
