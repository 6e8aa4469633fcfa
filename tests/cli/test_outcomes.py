"""What `mosaic convert` writes, and what it says about it."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mosaic
from mosaic import MosaicError, Settings
from mosaic.audio.reading import Recording, read_audio
from mosaic.audio.writing import write_audio
from mosaic.scales import pitch_classes
from tests.signals import RATE, band_db, db, phrase, read, sung, write

CONVERT = ("convert", "guide.wav", "-l", "starter")


@pytest.mark.parametrize("more", [(), ("--mix", "0.5", "--choir", "2", "--report", "a.html")])
def test_a_memo_gets_the_librarys_full_band(here, run, more):
    write("guide.wav", phrase(16000), 16000)
    run(*CONVERT, "-o", "a.wav", "--rate", "48000", *more)
    output, rate = soundfile.read("a.wav", always_2d=True)
    assert (rate, len(output)) == (48000, 3 * len(phrase(16000)))
    assert band_db(output[:, 0], 9000, 14000, rate) > db(output) - 45


def test_the_rate_in_python_and_on_the_timeline(here, starter):
    stamp = bytes(338) + struct.pack("<Q", 10 * RATE) + bytes(256)
    write_audio(Path("placed.wav"), Recording(phrase(), RATE, "PCM_24", stamp))
    mosaic.convert_file("placed.wav", starter, "a.wav", rate=96000)
    found = read_audio(Path("a.wav"))
    assert struct.unpack_from("<Q", found.stamp, 338) == (960_000,)
    in_memory = mosaic.convert(read("placed.wav"), RATE, starter, output_rate=96000)
    assert found.samples == pytest.approx(in_memory, abs=1e-6)
    with pytest.raises(MosaicError, match="rate must be"):
        mosaic.convert(phrase(), RATE, starter, output_rate=100)


@pytest.mark.parametrize("audio", ["a.wav", "a.ogg", "a.mp3"])
def test_the_same_command_finishes_after_a_kill_and_no_other_does(here, run, audio):
    words = (*CONVERT, "-o", audio, "--report", "a.html", "--frames", "a.csv")
    run(*words)
    report, written_ns = Path("a.html").read_bytes(), Path(audio).stat().st_mtime_ns
    Path("a.html").unlink()
    assert "already exists" in run(*words, "--transpose", "2", status=1).stderr
    assert not Path("a.html").exists()
    run(*words)
    assert Path("a.html").read_bytes() == report
    assert Path(audio).stat().st_mtime_ns == written_ns


def test_an_output_inside_its_library_is_warned_of(here, takes, run):
    words = ("convert", "guide.wav", "-l", "takes", "-o")
    assert "inside" not in run(*words, "takes-2/a.wav").stderr
    assert "inside the library takes" in run(*words, "takes/new/a.wav").stderr


def test_auto_says_its_move_and_compare_finds_it(here, run):
    write("guide.wav", sung("la:48:0.6 mi:52:0.6"))
    words = (*CONVERT, "-o", "a.wav", "--transpose", "auto", "--overwrite")
    assert "transposed by +12 semitones" in run(*words).stdout
    assert json.loads(run(*words, "--json").stdout)["files"][0]["transpose"] == 12
    found = json.loads(run("compare", "guide.wav", "a.wav", "--transpose", "auto", "--json").stdout)
    assert found["transpose"] == 12
    assert found["in_tune_percent"] > 95
    assert "moved by +12 semitones" in run("compare", "guide.wav", "a.wav").stderr
    assert not run("compare", "guide.wav", "a.wav", "--transpose", 12).stderr


def test_retouch_says_why_it_has_no_auto(here, run):
    result = run("retouch", "guide.wav", "-o", "a.wav", "--transpose", "auto", status=1)
    assert "needs a library's range" in result.stderr


def test_json_is_printed_when_the_library_fails(here, run):
    result = run("convert", "guide.wav", "-l", "missing", "-o", "a.wav", "--json", status=1)
    summary = json.loads(result.stdout)
    assert (summary["failed"], summary["files"][0]["status"]) == (1, "failed")
    assert result.stderr == f"error: {summary['error']}\n"


@pytest.mark.parametrize(
    ("short", "long"),
    [("CM", "C major"), ("Cm", "C minor"), ("F#M", "F# major"), ("bbm", "Bb minor")],
)
def test_a_capital_m_is_major(short, long):
    assert pitch_classes(short) == pitch_classes(long)


def test_tune_off_overrides_a_model(here, run):
    Path("tuned.toml").write_text('tune = "F# major"')
    run(*CONVERT, "-o", "a.wav", "--model", "tuned.toml", "--tune", "off")
    run(*CONVERT, "-o", "b.wav")
    assert np.array_equal(read("a.wav"), read("b.wav"))
    assert Settings(tune="off") == Settings()


def test_the_help_has_headings(run):
    printed = run("convert", "--help").stdout
    assert (
        printed.index("\nPitch and time:")
        < printed.index("--vibrato")
        < printed.index("\nThe voice:")
    )
    assert "Options:" not in printed
