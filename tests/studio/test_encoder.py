import shlex
from pathlib import Path

import numpy as np

from tests.encoders import write_model
from tests.signals import between, level_db, read


def test_a_passage_and_the_command_follow_the_saved_audio(studio, here, run, encoder):
    assert studio.ask("setup")["firstChanges"] == {"encoder": str(encoder)}
    studio.open(here / "guide.wav")
    plain = studio.fetch(studio.ask("save_audio")["vocal"]["key"], here / "plain.wav")
    studio.project["changes"] = {"encoder": str(encoder)}
    audio = studio.ask("save_audio")["vocal"]
    saved = studio.fetch(audio["key"], here / "saved.wav")
    assert saved.read_bytes() != plain.read_bytes()

    run(*shlex.split(studio.ask("describe_saving")["command"])[1:])
    assert Path(audio["name"]).read_bytes() == saved.read_bytes()

    sound = studio.ask("sing", loop_s=[0.4, 1.4])
    part = read(studio.fetch(sound["result"]["file"], here / "part.wav"))
    assert np.median(np.abs(level_db(part) - level_db(between(read(saved), 0.4, 1.4)))) < 0.5


def test_a_request_cannot_name_a_folder(studio, here):
    studio.open(here / "guide.wav")
    answer = studio.ask("sing", changes={"encoder": str(write_model(here / "whisper"))})
    assert "start the studio with `mosaic studio --encoder FOLDER`" in answer["error"]


def test_a_text_is_sung_without_it(studio, encoder):
    studio.open(text="good day")
    changes = {"encoder": str(encoder)}
    assert "result" in studio.ask("sing", changes=changes)
    assert "--encoder" not in studio.ask("describe_saving", changes=changes)["command"]
