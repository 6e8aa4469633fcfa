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
from mosaic.studio import controls, passages, server, shelf
from mosaic.system.threads import in_parallel
from tests.signals import RATE, between, cents, hz, level_db, read, sung, write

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
    for path in ("files/..%2F..%2Fguide.wav", "..%2Fdesk.py", "files/guide.wav", "work/_wav"):
        assert studio.http.get(studio.address + path).status_code in (404, 405)
    assert (
        "no longer has that file" in studio.ask("open_guide", file=str(here / "guide.wav"))["error"]
    )
    assert "no longer has that voice" in studio.ask("open_voice", voice=str(takes))["error"]
    assert "no longer has that voice" in studio.ask("remove_voice", voice="../../guide")["error"]
    assert "no such library" in studio.ask("download_voice", voice="mine.toml")["error"]
    assert "model must be one of" in studio.ask("open_guide", model="mine.toml")["error"]
    assert studio.open(here / "guide.wav", "../../other.wav")["name"] == "other.wav"
    made = set(here.rglob("*.*")) - set(before)
    assert all(re.fullmatch(r"[0-9a-f]{24}\.wav", path.name) for path in made)
    assert {path.parents[1] for path in made} == {studio.folder}


def test_uploads_are_limited_alone_and_together(studio, monkeypatch):
    monkeypatch.setattr(shelf, "MOST_UPLOAD_BYTES", 2 << 20)
    monkeypatch.setattr(shelf, "MOST_KEPT_BYTES", 3 << 20)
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
        ({"changes": []}, "is not a dict"),
        ({"passage": [1, "2"]}, "two times in seconds"),
        ({"moves": {"3": 1000}}, "by up to 96"),
        ({"guide": "gone"}, "open it again"),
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
    notes = studio.ask("sing")["notes"]
    assert [round(note["sung"]) for note in notes] == [60, 64, 62]
    sound = studio.ask("sing", moves={notes[1]["key"]: 3}, changes={"transpose": 2})
    assert [round(note["sung"]) for note in sound["notes"]] == [62, 69, 64]
    output = read(studio.fetch(sound["resultFile"], here / "a.wav"))
    for note, start_s in (62, 0.3), (69, 0.7), (64, 1.3):
        assert abs(np.median(between(cents(output, hz(note)), start_s, start_s + 0.15))) < 5


@pytest.mark.parametrize("model", ["voice", "instrument", "classic"])
def test_a_passage_takes_every_control(studio, here, model):
    studio.open(here / "guide.wav")
    changes = {"stretch": 1.5, "choir": 2, "mix": 0.5, "gate": 20, "tune": "C major", "stem": True}
    sound = studio.ask("sing", model=model, changes=changes, passage=[0.4, 1.4])
    assert read(studio.fetch(sound["resultFile"], here / "a.wav")).shape == (1.5 * RATE, 2)
    assert len(studio.ask("draw", resultFile=sound["resultFile"])["panels"]) == 6


def test_a_passage_of_a_long_guide_knows_the_block_that_it_lies_in(studio, here, monkeypatch):
    blocks, real = [], passages.singer_statistics
    monkeypatch.setattr(passages, "LONGEST_BLOCK_FRAMES", 150)  # the guide's 171 make two of 86
    monkeypatch.setattr(
        passages,
        "singer_statistics",
        lambda block, *rest: blocks.append(block) or real(block, *rest),
    )
    studio.open(here / "guide.wav")
    studio.ask("sing", passage=[1, 1.6])
    assert [block.first_frame + block.own.start for block in blocks] == [86]


def test_a_passage_sounds_as_it_does_in_the_whole(studio, here, monkeypatch):
    studio.state |= {"guide": studio.ask("open_guide")["key"], "changes": {"transpose": 12}}
    whole = read(studio.fetch(studio.ask("save_audio")["key"], here / "whole.wav"))

    def apart_db():
        sound = studio.ask("sing", passage=[2, 4])
        part, same = read(studio.fetch(sound["resultFile"], here / "a.wav")), between(whole, 2, 4)
        assert (sound["passage"], len(part)) == ([2, 4], 2 * RATE)
        assert np.median(np.abs(level_db(part) - level_db(same))) < 0.5
        power = (np.abs(np.fft.rfft(each))[:16_000].reshape(20, -1) ** 2 for each in (part, same))
        return np.abs(np.subtract(*(10 * np.log10(each.sum(axis=1)) for each in power))).mean()

    knowing_db = apart_db()
    monkeypatch.setattr(passages, "_statistics", lambda *_: None)
    assert knowing_db < min(2, apart_db())


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("wav", {"transpose": -1.5, "tune": "C major", "stem": True, "resonances": [-1, 2, 0]}),
        ("wav", {"contrast": 1.5, "gate": 30}),
        ("musicxml", {"transpose": "auto", "choir": 2, "mix": 0.5}),
        ("text", {"formant": 2}),
        ("text", {"tune": "chromatic"}),
    ],
)
def test_the_command_gives_the_saved_audio(studio, here, run, kind, changes):
    if kind == "text":
        studio.state["guide"] = studio.ask("open_guide", text=AWKWARD)["key"]
    else:
        path = here / "guide.wav" if kind == "wav" else DEMO_SCORE
        studio.open(path, f"{AWKWARD}.{kind}", lyrics="-la o'er the sea")
    note = studio.ask("sing", changes=changes)["notes"][1]
    studio.state |= {"changes": changes, "moves": {note["key"]: 2}, "format": "flac"}
    told, audio = studio.ask("describe_saving"), studio.ask("save_audio")
    for what in {"guide", *told["needs"]} & set(told["files"]):
        studio.fetch(told["files"][what]["key"], here / told["files"][what]["name"])
    run(*shlex.split(told["command"])[1:])
    assert Path(audio["name"]).read_bytes() == studio.fetch(audio["key"], here / "a").read_bytes()


def test_advice_is_of_the_whole_guide_and_its_remedy_ends_it(studio, here):
    studio.open(write(here / "low.wav", sung("a:62:0.8 o:45:1 e:47:1")))
    advice = studio.ask("sing", passage=[0, 0.7])["advice"]
    (tip,) = [each for each in advice if "transpose" in (each["changes"] or {})]
    assert "lies below the library's range (G3 to F5); Transpose 12 fits better" in tip["text"]
    assert "lies below" not in str(studio.ask("sing", changes=tip["changes"])["advice"])


def test_a_voice_is_made_with_its_labels_and_kept(studio, here, takes):
    (takes / "0.lab").write_text("0 2000000 s\n2000000 4000000 a\n")
    (takes / "bad.wav").write_text("no sound")
    files = [studio.upload(path.name, path.read_bytes()).json()["key"] for path in takes.iterdir()]
    key = studio.ask("make_voice", name="../Me", files=files)["key"]
    assert studio.ask("open_voice", voice=key)["skipped"] == [
        "bad.wav: is not audio, or is damaged"
    ]
    assert not list(studio.folder.glob("*/*"))
    (path,) = (here / "data" / "voices").iterdir()
    assert sum(len(take.labels) for take in mosaic.open_library(path).takes) == 2

    copy = studio.upload("copy.mosaic", path.read_bytes()).json()["key"]
    listed = studio.ask("make_voice", name="Copy", files=[copy])["voices"]
    assert [voice["name"] for voice in listed[:2]] == ["Copy: Me", "Me"]
    assert len(studio.ask("remove_voice", voice=key)["voices"]) == len(listed) - 1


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
        assert "resultFile" in studio.ask("sing")
        assert list(messages) == [{"stopped": True}]
    answer.close()
    assert ended.wait(60)
    assert len(done) < 3000


def test_old_sounds_and_guides_do_not_pile_up(studio, here):
    counts = []
    for _ in range(20):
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


def test_a_port_in_use_gets_one_line(run):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        (line,) = run("studio", "--port", port, "--no-browser", status=1).stderr.splitlines()
    assert line.startswith(f"error: port {port}: address already in use")
