"""Files as real programs write them: read to their true end, and refused only on evidence."""

import io
import shutil
import subprocess
import tempfile

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import mosaic
from mosaic import MosaicError
from mosaic.audio import ffmpeg, mpeg, ogg
from mosaic.audio.finding import is_recording, partition_files
from mosaic.audio.reading import read_audio
from tests.signals import RATE, db, delayed, noise, phrase, write

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg")
VOICE = phrase()[:70_001]
PICTURE = ("-f", "lavfi", "-i", "color=s=176x144:d=3")


def encoded(samples, container, subtype=None, rate=RATE):
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, format=container)
    return file.getvalue()


def without_header(mp3):
    return mp3[mpeg._frame(mp3, 0).stop :]


def id3(body):
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


def lag(found):
    return int(signal.correlate(found, VOICE).argmax()) - len(VOICE) + 1


@pytest.fixture
def reading(tmp_path):
    def read(data):
        (tmp_path / "a").write_bytes(data)
        return read_audio(tmp_path / "a")

    return read


@pytest.fixture
def no_ffmpeg(monkeypatch):
    monkeypatch.setenv("PATH", "")


@pytest.fixture
def made(tmp_path):
    """A file that ffmpeg makes of the voice. One named "-" comes through a pipe."""

    def make(name, *after, before=()):
        source, path = write(tmp_path / "source.wav", VOICE), tmp_path / "made" / name
        path.parent.mkdir(exist_ok=True)
        command = ["ffmpeg", "-v", "error", "-y", *before, "-i", source, *after]
        if name == "-":
            path.write_bytes(subprocess.check_output([*command, "-"]))
        else:
            subprocess.run([*command, path], check=True)
        return path

    return make


@pytest.mark.parametrize("rate", [8000, 22050, 44100])
@pytest.mark.parametrize("loud_first", [False, True])
@pytest.mark.parametrize("tag", [b"", id3(b"TIT2 Info Xing"), id3(b"\xff\xfb\x90\x00" * 9000)])
def test_an_mp3_with_no_count(reading, no_ffmpeg, rate, loud_first, tag):
    halves = [0.3 * noise(1, rate), np.zeros(3 * rate)][:: 1 if loud_first else -1]
    found = reading(tag + without_header(encoded(np.concatenate(halves), "MP3", rate=rate)))
    assert 4 <= len(found.samples) / rate < 4 + 2400 / rate
    assert not found.note


def test_joined_mp3s(reading, no_ffmpeg):
    one, other = encoded(VOICE, "MP3"), encoded(np.zeros((16000, 2)), "MP3", rate=16000)
    found = reading(id3(b"a") + one + b"TAG" + bytes(125) + id3(b"b") + other + one)
    assert len(found.samples) == 2 * len(VOICE) + RATE
    assert db(found.samples[-len(VOICE) :] - VOICE) < db(VOICE) - 15
    assert len(reading(one + without_header(one)).samples) >= 2 * len(VOICE)


def test_a_cut_mp3_is_refused_behind_any_tag_or_else_remarked_on(reading, no_ffmpeg):
    whole = encoded(VOICE, "MP3")
    with pytest.raises(MosaicError, match="truncated"):
        reading(id3(bytes(50_000)) + whole[: len(whole) // 2])
    assert "cut short" in reading(without_header(whole)[:-7]).note


def test_an_mp3_inside_a_wav(reading, no_ffmpeg):
    mp3 = without_header(encoded(VOICE, "MP3"))
    head = bytearray(encoded(np.zeros(0), "WAV"))
    head[20:22], head[40:44] = b"\x55\0", len(mp3).to_bytes(4, "little")
    assert len(reading(head + mp3).samples) == pytest.approx(len(VOICE), abs=2400)


@pytest.mark.parametrize("codec", ["VORBIS", "OPUS"])
def test_ogg_with_no_end_flag_and_chained(reading, no_ffmpeg, codec):
    whole = encoded(VOICE, "OGG", codec, 48000)
    last = whole.rindex(b"OggS")
    endless = whole[:last] + ogg._with_field(whole[last:], 5, b"\0")
    assert np.array_equal(reading(endless).samples, reading(whole).samples)
    assert np.array_equal(reading(whole + endless).samples, np.tile(reading(whole).samples, 2))
    with pytest.raises(MosaicError, match="damaged"):
        reading(whole[: last - 9] + b"?" * 4 + whole[last - 5 :])


def test_an_ogg_output_is_the_same_every_time(here, run):
    for name in "ab":
        run("convert", "guide.wav", "-l", "starter", "-o", f"{name}.ogg")
    assert (here / "a.ogg").read_bytes() == (here / "b.ogg").read_bytes()
    assert len(soundfile.read("a.ogg")[0]) == len(phrase())


def test_a_wav_whose_recorder_died_between_two_updates_of_its_header(reading):
    whole = encoded(VOICE, "WAV")
    stale = whole[:40] + (40_000).to_bytes(4, "little") + whole[44:]
    assert np.array_equal(reading(stale).samples, reading(whole).samples)
    for after in (b"LIST" + (9000).to_bytes(4, "little") + b"x" * 9000, id3(b"x" * 9000)):
        assert len(reading(whole + after).samples) == len(VOICE)


@pytest.mark.parametrize("container", ["W64", "CAF", "AU"])
def test_other_containers_whole_and_cut(reading, container):
    whole = encoded(VOICE, container, "FLOAT")
    assert np.array_equal(reading(whole).samples, VOICE)
    with pytest.raises(MosaicError, match="truncated"):
        reading(whole[:-5000])


@needs_ffmpeg
@pytest.mark.parametrize(
    "options",
    ["-f aiff", "-f wav -rf64 always", "-f w64", "-f caf", "-f au", "-f w64 -c:a pcm_f32le"],
)
def test_written_to_a_pipe(made, monkeypatch, options):
    path = made("-", *options.split())
    monkeypatch.setenv("PATH", "")
    assert read_audio(path).samples == pytest.approx(VOICE, abs=1e-4)


@needs_ffmpeg
def test_an_m4a_has_its_encoded_length(made):
    found = read_audio(made("a.m4a")).samples
    assert lag(found) == 0
    assert len(found) == pytest.approx(len(VOICE), abs=RATE / 1000)  # its edit list counts in ms


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_sound_that_starts_late_stays_with_its_picture(made, suffix):
    found = read_audio(made(f"a.{suffix}", before=(*PICTURE, "-itsoffset", "0.6")))
    assert lag(found.samples) / RATE == pytest.approx(0.6, abs=0.003)


@needs_ffmpeg
def test_the_track_with_sound_is_used_and_named(made, here, run):
    silence = ("-f", "lavfi", "-t", "2", "-i", "anullsrc")
    path = made("a.mkv", "-map", "0", "-map", "1", before=silence)
    assert "track 2" in run("convert", path, "-l", "starter", "-o", "a.wav").stderr
    assert db(soundfile.read("a.wav")[0]) == pytest.approx(db(VOICE), abs=1.5)


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["webm", "mkv", "m4v", "3gp", "avi"])
def test_a_cut_video_is_refused(made, suffix):
    path = made(f"a.{suffix}", *(("-c:a", "aac") * (suffix == "3gp")), before=PICTURE)
    whole = read_audio(path)
    assert len(whole.samples) / whole.rate == pytest.approx(len(VOICE) / RATE, abs=0.05)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(MosaicError, match="truncated"):
        read_audio(path)


@needs_ffmpeg
def test_a_folder_run_takes_what_converts_alone_and_counts_the_rest(made, tmp_path, run):
    for name in ("a.mkv", "b.m4v", "c.avi", "d.ts"):
        folder = made(name, before=PICTURE).parent
    (folder / "e.dat").write_bytes(without_header(encoded(VOICE, "MP3")))
    (folder / "f.sph").write_bytes(encoded(VOICE, "NIST"))
    (folder / "code.ts").write_text("export const a = 1;\n")
    (folder / "cover.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(99))
    others = partition_files(folder, is_recording)[1]
    assert [path.name for path in others] == ["code.ts", "cover.heic"]
    printed = run("convert", folder, "-l", "starter", "-o", tmp_path / "out").stdout
    assert "6 converted, 0 skipped, 0 failed, 2 passed over" in printed


@needs_ffmpeg
def test_decoding_needs_no_temporary_folder_and_no_ffprobe(made, tmp_path, monkeypatch):
    path = made("a.m4a")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    (tmp_path / "ffmpeg").symlink_to(shutil.which("ffmpeg"))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert lag(read_audio(path).samples) == 0


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.m4a", "a.aac"])
def test_an_overlong_file_is_refused_before_it_is_decoded(made, monkeypatch, name):
    path = made(name)
    monkeypatch.setattr("mosaic.audio.limits.LONGEST_FILE_S", 1)
    monkeypatch.delattr(ffmpeg, "_decode_track")
    with pytest.raises(MosaicError, match="longer than the limit"):
        read_audio(path)


def test_a_full_disk_under_ffmpeg_is_named(reading, tmp_path, monkeypatch):
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho 'No space left on device' >&2; exit 1")
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MosaicError, match="no space left"):
        reading(b"\0\0\0\x20ftypM4A " + bytes(99))


def test_a_widened_voice_keeps_its_loudness(tmp_path):
    pair = np.column_stack([VOICE, delayed(VOICE, 0.013)])
    found = read_audio(write(tmp_path / "a.wav", pair, subtype="FLOAT"))
    assert db(found.samples) == pytest.approx(db(pair), abs=0.05)


def test_a_librarys_takes_are_read_whole(tmp_path):
    (tmp_path / "a.mp3").write_bytes(encoded(VOICE, "MP3") * 3)
    assert mosaic.open_library(tmp_path).duration_s == pytest.approx(3 * len(VOICE) / RATE, abs=0.3)


@settings(max_examples=200)
@given(
    st.sampled_from(["MP3", "OGG", "W64", "CAF", "AU"]),
    st.dictionaries(st.integers(0, 600), st.integers(0, 255), max_size=6),
    st.integers(0, 9000),
)
def test_fuzzed_files_give_samples_or_a_refusal(tmp_path_factory, container, changes, length):
    data = bytearray(encoded(VOICE[20_000:22_000], container))
    for at, value in changes.items():
        data[at % len(data)] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(data[:length])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", "")
        try:
            assert np.isfinite(read_audio(path).samples).all()
        except MosaicError as error:
            assert "\n" not in str(error)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("vbr-no-header.mp3", 9),
        ("joined.mp3", 9),
        ("info-in-title.mp3", 9.5),
        ("voice-note.ogg", 3),
        ("mp3-inside.wav", 3),
        ("late-sound.mp4", 3.66),
    ],
)
def test_the_shared_faults(recordings, name, seconds):
    found = read_audio(recordings.parent / "faults" / name)
    assert len(found.samples) / found.rate == pytest.approx(seconds, abs=0.04)
