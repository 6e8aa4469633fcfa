import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import requests
from hypothesis import given
from hypothesis import strategies as st

import mosaic
from mosaic import Settings
from mosaic.cli.convert import convert
from mosaic.settings import model_text
from mosaic.starter.scores import DEMO_SCORE
from mosaic.studio import controls, passages, server, temporary
from mosaic.system.threads import in_parallel
from tests.scores import musicxml, saved
from tests.signals import RATE, between, cents, hz, level_db, read, sung, tone, write

AWKWARD = "-it's $(a) `b` <i>; c"


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}],
)
def test_other_hosts_and_origins_are_refused(studio, headers):
    assert studio.http.get(studio.address).status_code == 200
    assert studio.http.get(studio.address, headers=headers).status_code == 403
    answer = studio.http.post(f"{studio.address}files", data=b"x", headers=headers)
    assert (answer.status_code, list(studio.folder.glob("*/*"))) == (403, [])


def test_everything_needs_the_token(studio):
    root, token = studio.address.rstrip("/").rsplit("/", 1)
    for path in ("", "main.js", "work/setup", f"{token[:-1]}/", f"{token}x/", "é/"):
        answer = studio.http.get(f"{root}/{path}")
        assert (answer.status_code, token in answer.text) == (403, False)
    with server._listener(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_no_path_that_a_request_names_is_used(studio, here, takes):
    Path("mine.toml").write_text("clarity = 0.1")
    before = sorted(here.rglob("*.*"))
    for path in ("files/..%2F..%2Fguide.wav", "..%2Froutes.py", "files/guide.wav", "work/_wav"):
        assert studio.http.get(studio.address + path).status_code in (404, 405)
    assert (
        "no longer has that file"
        in studio.ask("open_guide", upload=str(here / "guide.wav"))["error"]
    )
    assert "not on this machine" in studio.ask("open_voice", voice=str(takes))["error"]
    assert "not on this machine" in studio.ask("delete_voice", voice="../../guide")["error"]
    assert "no such library" in studio.ask("download_voice", voice="mine.toml")["error"]
    assert "preset must be one of" in studio.ask("open_guide", preset="mine.toml")["error"]
    assert (
        studio.open(here / "guide.wav", "../../other.wav")["guide"]["file"]["name"] == "other.wav"
    )
    named = {"file": {"key": str(here / "guide.wav"), "name": "a.wav"}}
    assert "never by a path" in studio.ask("sing", guide=named)["error"]
    assert "no longer has that project" in studio.ask("open_project", id="../mine")["error"]
    made = set(here.rglob("*.*")) - set(before)
    assert all(re.fullmatch(r"[0-9a-f]{32}\.wav", path.name) for path in made)
    assert {path.parent for path in made} == {here / "data" / "projects" / "files"}


def test_uploads_are_limited_alone_and_together(studio, monkeypatch):
    monkeypatch.setattr(temporary, "MOST_UPLOAD_BYTES", 2 << 20)
    monkeypatch.setattr(temporary, "MOST_KEPT_BYTES", 3 << 20)
    megabyte = bytes(1 << 20)
    for data in (3 * megabyte, iter([megabyte] * 3)):  # with a stated length, and with none
        answer = studio.upload("big.wav", data)
        assert answer.status_code == 413
        assert answer.json() == {"error": "big.wav: is larger than the limit of 2 MB"}
    assert [studio.upload("a.wav", 2 * megabyte).status_code for _ in range(2)] == [200, 413]
    assert len(list(studio.folder.glob("*/*"))) == 1


@pytest.mark.parametrize(
    ("name", "data", "command"),
    [("a.wav", b"", "convert"), ("a b.mp3", b"text", "convert"), ("a.xml", b"<a>\n<b", "sing")],
)
def test_a_bad_file_gets_the_terminals_line(studio, here, run, name, data, command):
    Path(name).write_bytes(data)
    line = run(command, name, "-l", "starter", "-o", "out.wav", status=1).stderr
    assert line == f"error: {studio.open(here / name)['error']}\n"


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"changes": {"clarity": 2}}, "clarity must be a number from 0 to 1"),
        ({"changes": {"colour": 2}}, "there is no setting"),
        ({"changes": []}, "changes must be a table"),
        ({"loop_s": [1, "2"]}, "a time of the loop must be a number"),
        ({"notes": {"/": [{"start_s": 0, "end_s": 1, "move_semitones": 1000}]}}, "-96 to 96"),
        ({"guide": {"file": {"key": "0" * 32, "name": "gone.wav"}}}, "gone.wav: is no longer in"),
    ],
)
def test_a_bad_request_gets_one_line(studio, here, request_, cause):
    studio.open(here / "guide.wav")
    assert cause in studio.ask("sing", **request_)["error"]


def test_the_controls_are_the_flags_of_convert():
    shown = {each["name"] for group in controls.groups([]) for each in group["controls"]}
    flags = {option.name for option in convert.params} & set(vars(Settings()))
    assert shown == flags - {"quick"}


@given(
    st.sampled_from(["voice", "classic", "instrument"]),
    st.floats(-48, 48) | st.just("auto"),
    st.sampled_from([None, "F♯ minor"]),
    st.lists(st.floats(-12, 12), min_size=1, max_size=3),
)
def test_a_saved_model_reads_back(tmp_path_factory, model, transpose, tune, resonances):
    settings = Settings.load(model, transpose=transpose, tune=tune, resonances=resonances)
    (path := tmp_path_factory.getbasetemp() / "saved.toml").write_text(model_text(settings))
    assert Settings.load(path) == settings


def test_a_moved_note_is_sung_there_and_the_others_stay(studio, here):
    studio.open(here / "guide.wav")
    assert [round(note["home"]) for note in studio.ask("find_notes")["notes"]] == [60, 64, 62]
    studio.edit_note(1, move_semitones=3)
    sound = studio.ask("sing", changes={"transpose": 2})
    output = read(studio.fetch(sound["result"]["file"], here / "a.wav"))
    for note, start_s in (62, 0.3), (69, 0.7), (64, 1.3):
        assert abs(np.median(between(cents(output, hz(note)), start_s, start_s + 0.15))) < 5


@pytest.mark.parametrize("model", ["voice", "instrument", "classic"])
def test_a_passage_takes_every_control(studio, here, model):
    studio.open(here / "guide.wav")
    changes = {"stretch": 1.5, "choir": 2, "mix": 0.5, "gate": 20, "tune": "C major", "stem": True}
    sound = studio.ask("sing", preset=model, changes=changes, loop_s=[0.4, 1.4])
    assert read(studio.fetch(sound["result"]["file"], here / "a.wav")).shape == (1.5 * RATE, 2)
    assert len(studio.ask("draw", file=sound["result"]["file"])["panels"]) == 6


def test_a_passage_of_a_long_guide_knows_the_block_that_it_lies_in(studio, here, monkeypatch):
    blocks, real = [], passages.singer_statistics
    monkeypatch.setattr(passages, "LONGEST_BLOCK_FRAMES", 150)  # the guide's 171 make two of 86
    monkeypatch.setattr(
        passages,
        "singer_statistics",
        lambda block, *rest: blocks.append(block) or real(block, *rest),
    )
    studio.open(here / "guide.wav")
    studio.ask("sing", loop_s=[1, 1.6])
    assert [block.first_frame + block.own.start for block in blocks] == [86]


def test_a_passage_sounds_as_it_does_in_the_whole(studio, here, monkeypatch):
    studio.open()
    studio.project["changes"] = {"transpose": 12}
    whole = read(studio.fetch(studio.ask("save_audio")["vocal"]["key"], here / "whole.wav"))

    def apart_db():
        sound = studio.ask("sing", loop_s=[2, 4])
        part, same = (
            read(studio.fetch(sound["result"]["file"], here / "a.wav")),
            between(whole, 2, 4),
        )
        assert (sound["loopS"], len(part)) == ([2, 4], 2 * RATE)
        assert np.median(np.abs(level_db(part) - level_db(same))) < 0.5
        power = (np.abs(np.fft.rfft(each))[:16_000].reshape(20, -1) ** 2 for each in (part, same))
        return np.abs(np.subtract(*(10 * np.log10(each.sum(axis=1)) for each in power))).mean()

    knowing_db = apart_db()
    monkeypatch.setattr(passages, "_statistics", lambda *_: None)
    assert knowing_db < min(2, apart_db())


@pytest.mark.parametrize(
    ("kind", "voice", "changes"),
    [
        ("wav", "starter", {"transpose": -1.5, "tune": "C major", "resonances": [-1, 2, 0]}),
        ("wav", "starter", {"contrast": 1.5, "gate": 30, "stem": True, "mix": 0.5}),
        ("wav", None, {"transpose": "auto", "clarity": 1, "stretch": 1.2, "choir": 2}),
        ("musicxml", "starter", {"transpose": "auto", "choir": 2, "mix": 0.5}),
        ("text", "starter", {"formant": 2}),
        ("text", "starter", {"tune": "chromatic"}),
    ],
)
def test_the_command_gives_the_saved_audio(studio, here, run, kind, voice, changes):
    if kind == "text":
        studio.open(text=AWKWARD)
    else:
        studio.open(here / "guide.wav" if kind == "wav" else DEMO_SCORE, f"{AWKWARD}.{kind}")
    if kind == "musicxml":
        studio.project["guide"]["lyrics"] = "-la o'er the sea"
    studio.edit_note(
        1, move_semitones=2, end_shift_s=0.05, level_db=-3, vibrato_cents=40, text="oh"
    )
    for pitch_hz, values in (110, {"level_db": -6}), (220, {"is_muted": True}), (330, {}):
        studio.add_backing(write(here / "b.wav", tone(pitch_hz)), "auto", **values)
    studio.project |= {"voice": voice, "changes": changes, "audioFormat": "flac"}
    assert "result" in studio.ask("sing", loop_s=[0.5, 1.5])

    told = studio.ask("describe_saving")
    audio = studio.ask("save_audio")
    for file in [*told["inputs"], told["preset"], told["notes"]]:
        if file["name"] in told["needs"]:
            studio.fetch(file["key"], here / file["name"])
    run(*shlex.split(told["command"])[1:])
    assert told["command"].count("--backing ") == 2
    for file in audio["vocal"], audio["mix"]:
        assert Path(file["name"]).read_bytes() == studio.fetch(file["key"], here / "a").read_bytes()


@pytest.mark.parametrize("changes", [{}, {"transpose": 2, "stretch": 1.25}])
def test_the_backing_is_in_step_and_in_key_with_the_passage(studio, here, changes):
    studio.open(here / "guide.wav")
    late_tone = np.pad(tone(hz(57), rate=16_000), (16_000, 0))
    studio.add_backing(write(here / "b.wav", late_tone, 16_000))
    result = studio.ask("sing", loop_s=[0.6, 1.6], changes=changes)["result"]
    (key,) = result["backing"] or studio.ask("cut_backing", file=result["file"])["backing"]
    backing = read(studio.fetch(key, here / "a.wav"))[:, 0]
    assert len(backing) == len(read(studio.fetch(result["file"], here / "c.wav")))
    start_s = np.argmax(np.abs(backing) > np.abs(backing).max() / 2) / RATE
    assert start_s == pytest.approx(0.4 * changes.get("stretch", 1), abs=0.02)
    wanted_hz = hz(57 + changes.get("transpose", 0))
    assert abs(np.median(between(cents(backing, wanted_hz), 0.65, 0.9))) < 10


def test_edits_outlast_a_new_analysis_and_go_to_another_verse(studio, here):
    def edited_notes(**request):
        notes = studio.ask("find_notes", **request)["notes"]
        return [(n, note["text"]) for n, note in enumerate(notes) if note["edit"] is not None]

    studio.open(here / "guide.wav")
    studio.edit_note(1, move_semitones=2)
    assert edited_notes(changes={"stem": True}) == [(1, "")]

    studio.open(saved("a.xml", musicxml("60 C:in | |: D:one,two E:a,b :|")))
    studio.edit_note(3, move_semitones=2, text="own")
    chosen = studio.ask("choose_words", chosen=studio.project["guide"] | {"verse": 1})
    studio.project["guide"] = chosen["guide"]
    studio.edit(*chosen["edits"])
    assert edited_notes() == [(1, "one")]


def test_advice_is_of_the_whole_guide_and_its_remedy_ends_it(studio, here):
    studio.open(write(here / "low.wav", sung("a:62:0.8 o:45:1 e:47:1")))
    advice = studio.ask("sing", loop_s=[0, 0.7])["advice"]
    (tip,) = [each for each in advice if "transpose" in (each["changes"] or {})]
    assert "lies below the voice's range (G3 to F5); Transpose 12 fits better" in tip["text"]
    assert "lies below" not in str(studio.ask("sing", changes=tip["changes"])["advice"])


def test_a_voice_is_made_with_its_labels_and_works_by_name(studio, here, takes, run):
    (takes / "0.lab").write_text("0 2000000 s\n2000000 4000000 a\n")
    (takes / "bad.wav").write_text("no sound")
    keys = [studio.upload(path.name, path.read_bytes()).json()["key"] for path in takes.iterdir()]
    made = studio.ask("make_voice", name="../My alto", uploads=keys)
    assert (made["name"], made["skipped"]) == ("My alto", ["bad.wav: is not audio, or is damaged"])
    assert not list(studio.folder.glob("*/*"))
    assert sum(len(take.labels) for take in mosaic.open_library("My alto").takes) == 2
    assert re.search("My alto +A voice that you made", run("library", "list").stdout)
    run("convert", "guide.wav", "-l", "My alto", "-o", "a.wav")

    (path,) = (here / "data" / "voices").iterdir()
    for name in "My alto", "starter":
        copy = studio.upload("copy.mosaic", path.read_bytes()).json()["key"]
        made = studio.ask("make_voice", name=name, uploads=[copy], isInstrument=True)
        assert made["name"] == f"{name} 2"
    assert [voice["isInstrument"] for voice in made["voices"][:3]] == [False, True, True]
    assert studio.ask("delete_voice", voice="My alto")["voices"] == made["voices"][1:]
    assert studio.ask("restore_voice", voice="My alto")["voices"] == made["voices"]


@pytest.mark.parametrize("how", ["replaced", "cancelled"])
def test_work_that_is_no_longer_wanted_stops(studio, here, monkeypatch, how):
    studio.open(here / "guide.wav")
    real, ended, done = passages.sung, threading.Event(), []

    def long_work(attempt, frames, progress):
        monkeypatch.setattr(passages, "sung", real)
        progress("Working", 1, 4)
        try:
            done.extend(in_parallel(lambda _: ended.wait(0.01), range(3000)))
        finally:
            ended.set()

    monkeypatch.setattr(passages, "sung", long_work)
    answer, messages = studio.start("sing")
    assert next(messages) == {"progress": {"task": "Working", "share": 0.25}}
    if how == "replaced":
        assert "result" in studio.ask("sing")
        assert list(messages) == [{"stopped": True}]
    answer.close()
    assert ended.wait(60)
    assert len(done) < 3000


def test_old_sounds_and_guides_do_not_pile_up(studio, here):
    counts = []
    for _ in range(8):
        studio.open(write(here / "a.wav", sung("a:60:0.2")))
        studio.ask("sing")
        counts.append(len(list(studio.folder.glob("*/*"))))
    assert counts[-1] == counts[-3]


@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
def test_the_command_opens_a_browser_and_cleans_up(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path), "BROWSER": "echo opened %s"}
    words = [sys.executable, "-m", "mosaic", "studio"]
    with subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            first, _, last = (process.stdout.readline() for _ in range(3))
            address = first.split()[-1]
            assert last == f"opened {address}\n"
            assert requests.post(f"{address}files", data=b"x", proxies={"http": ""}).ok
            assert len(list(tmp_path.glob("*/*"))) == 1
        finally:
            process.send_signal(signal.SIGHUP)
    assert (process.returncode, list(tmp_path.iterdir())) == (0, [])


@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
def test_a_killed_studios_files_are_cleared_but_not_a_living_ones(studio, start_studio):
    environment = os.environ | {"TMPDIR": str(studio.folder)}
    words = [sys.executable, "-m", "mosaic", "studio", "--no-browser"]
    with subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, text=True) as process:
        address = process.stdout.readline().split()[-1]
        assert studio.http.post(f"{address}files", data=b"dead").ok
        process.kill()
    studio.upload("a.wav", b"alive")
    with start_studio():
        assert [path.read_bytes() for path in studio.folder.glob("*/*")] == [b"alive"]


def test_a_port_in_use_gets_one_line(run):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        (line,) = run("studio", "--port", port, "--no-browser", status=1).stderr.splitlines()
    assert line.startswith(f"error: port {port}: address already in use")
