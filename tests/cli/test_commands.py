import csv
import json
import os
import pty
import shutil
import subprocess
import sys

import mido
import pytest

from mosaic import Settings
from tests.signals import RATE, phrase, read, sung, write

CONVERT = ("convert", "guide.wav", "--library", "starter")


@pytest.mark.parametrize("words", [[], ["convert"], ["library"], ["analyze"], ["compare"]])
def test_help_has_examples_and_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-c", "from mosaic.cli.main import cli; cli()"]
    done = subprocess.run([*command, *words, "--help"], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "Example" in done.stdout
    assert "click" in imported
    assert not imported & {"numba", "scipy", "librosa", "sklearn", "numpy"}


def test_the_demo_twice(here, run):
    assert "mosaic convert" in run("demo", "--output", "demo").stdout
    (here / "demo" / "guide.wav").write_text("mine")
    run("demo", "--output", "demo")
    assert (here / "demo" / "guide.wav").read_text() == "mine"
    again = here / "demo" / "run-2"
    found = json.loads(
        run(
            "compare", again / "guide.wav", again / "converted.wav", "--transpose", 12, "--json"
        ).stdout
    )
    assert found["in_tune_percent"] > 97


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("convert gone.wav -l starter -o a.wav", "gone.wav: no such file"),
        ("convert text.wav -l starter -o a.wav", "text.wav: is not audio"),
        ("convert guide.wav -l gone -o a.wav", "gone: no such file"),
        ("convert guide.wav -l text.wav -o a.wav", "text.wav: holds no usable"),
        ("convert guide.wav -l starter -o a.xyz", "a.xyz: the name must end in"),
        ("convert guide.wav -l gone -o guide.wav/a.wav", "a.wav: cannot be written"),
        ("convert guide.wav -l starter -o guide.wav --overwrite", "guide.wav: is an input"),
        ("convert guide.wav -l starter -o link.wav --overwrite", "link.wav: is an input"),
        ("convert guide.wav -l text.wav -o text.wav --overwrite", "text.wav: is an input"),
        ("convert guide.wav -l starter -o a.wav --report guide.wav --overwrite", "is an input"),
        ("convert guide.wav -l starter -o a.wav --report text.wav", "text.wav: already exists"),
        ("convert guide.wav -l starter -o a.wav --frames b --labels b", "two outputs"),
        ("convert guide.wav -l starter -o a.wav --model opera", "opera: is neither"),
        ("convert guide.wav -l starter -o a.wav --performance text.wav", "text.wav: line 1"),
        ("convert guide.wav -l starter -o a.wav --channel 2", "guide.wav: has no channel 2"),
        ("analyze text.wav -o a.csv", "text.wav: is not audio"),
        ("compare guide.wav gone.wav", "gone.wav: no such file"),
        ("library build gone -o a.mosaic", "gone: no such file"),
        ("library build guide.wav -o text.wav", "text.wav: already exists"),
        ("library get opera", "opera: no such library"),
        ("demo -o guide.wav", "cannot be written"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(here, run, words, cause):
    (here / "text.wav").write_text("lyrics")
    (here / "link.wav").symlink_to("guide.wav")
    before = {path: path.read_bytes() for path in here.iterdir()}
    (line,) = run(*words.split(), status=1).stderr.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in here.iterdir()} == before


@pytest.mark.parametrize(
    "words",
    [
        "--clarity 2", "--clarity nan", "--transpose up", "--transpose 99", "--tune H", "--choir 0",
        "--jobs 0", "--format flac", "guide.wav", "-l starter-low --choir 1",
    ],
)  # fmt: skip
def test_wrong_usage_exits_2(here, run, words):
    assert "Error" in run(*CONVERT, "-o", "a.wav", *words.split(), status=2).stderr


def test_the_mp3_decoder_does_not_add_lines_of_its_own(here):
    data = write("a.mp3", phrase()).read_bytes()
    (here / "a.mp3").write_bytes(data[: len(data) // 2])
    done = subprocess.run(
        ["mosaic", "analyze", "a.mp3", "-o", "a.csv"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith("error: a.mp3: is truncated")


def test_an_output_is_replaced_only_when_asked(here, run):
    (here / "a.wav").write_text("mine")
    assert "--overwrite" in run(*CONVERT, "-o", "a.wav").stdout
    assert (here / "a.wav").read_text() == "mine"
    run(*CONVERT, "-o", "a.wav", "--overwrite")
    assert len(read("a.wav")) == len(phrase())


def test_flags_win_over_a_copied_model(here, run):
    (here / "mine.toml").write_text(run("model", "speech").stdout + "transpose = 5\n")
    assert Settings.load("mine.toml") == Settings.load("speech", transpose=5)
    run(*CONVERT, "-o", "a.wav", "--model", "mine.toml", "--transpose", "-2")
    found = json.loads(run("compare", "guide.wav", "a.wav", "--transpose", "-2", "--json").stdout)
    assert found["in_tune_percent"] > 95


def test_several_libraries_make_a_choir(here, run):
    run(*CONVERT, "-l", "starter-low", "-o", "a.flac", "--transpose", "auto")
    assert read("a.flac").shape == (len(phrase()), 2)


def test_progress_is_drawn_on_a_terminal_only(here, starter):
    command = ["mosaic", *CONVERT, "-o", "a.wav", "--overwrite"]
    assert b"%" not in subprocess.run(command, capture_output=True, check=True).stderr
    ours, theirs = pty.openpty()
    subprocess.run(command, stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    assert b"% Rendering" in os.read(ours, 9999)
    os.close(ours)
    os.close(theirs)


def test_compare_by_hand(here, run):
    write("a.wav", sung("a:60:1"))
    write("b.wav", 0.5 * sung("a:60.2:0.5 a:63:0.51"))
    found = json.loads(run("compare", "a.wav", "b.wav", "--json").stdout)
    assert found["in_tune_percent"] == pytest.approx(50, abs=3)
    assert found["drift_ms"] == pytest.approx(10)
    write("c.wav", 0.5 * sung("a:60:1"))
    assert "-6.0 dB" in run("compare", "a.wav", "c.wav").stdout
    write("silence.wav", [0.0] * RATE)
    assert (
        json.loads(run("compare", "silence.wav", "a.wav", "--json").stdout)["in_tune_percent"]
        is None
    )


def test_analyze_writes_midi(here, run):
    run("analyze", "guide.wav", "--output", "a.mid")
    assert [each.note for each in mido.MidiFile("a.mid") if each.type == "note_on"] == [60, 64, 62]


def test_library_build_and_info(here, takes, run):
    (takes / "bad\x1b[2J.wav").touch()
    run("library", "build", takes, "guide.wav", "--output", "a.mosaic")
    printed = run("library", "info", "a.mosaic").stdout
    assert "4 recordings, duration 4.1 s, pitch range C4 to F4" in printed
    assert "Skipped takes/bad\\x1b[2J.wav: is empty" in printed
    bars = {line.split()[0]: line.count("█") for line in printed.split("\n\n")[1].splitlines()}
    assert bars["D4"] > bars["D#4"] > 0


def test_the_chosen_frames_as_csv_and_labels(here, run):
    name = '=1+1,\t"x".wav'
    (here / "lib").mkdir()
    shutil.copy("guide.wav", here / "lib" / name)
    run(
        "convert", "guide.wav", "-l", "lib", "-o", "a.wav", "--frames", "a.csv", "--labels", "a.txt"
    )
    rows = list(csv.DictReader((here / "a.csv").read_text().splitlines()))
    assert {row["take"] for row in rows} == {'\'=1+1,\\t"x".wav'}
    # A guide sung with itself finds its own moments.
    assert [rows[n]["take_time_s"] for n in (15, 40, 140)] == ["0.15", "0.40", "1.40"]
    start, end, text = (here / "a.txt").read_text().splitlines()[-1].split("\t")
    assert float(start) < 1.4 < float(end)
    assert text.endswith(f"@ {float(start):.2f} s")
