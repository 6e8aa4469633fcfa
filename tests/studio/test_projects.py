import json
import os
import zipfile

import pytest

from tests.signals import ROOT, read, tone, write

FIXTURE = ROOT / "tests" / "fixtures" / "project-1.mosaicproject"


def names(studio):
    return sorted(each["name"] for each in studio.ask("list_projects")["projects"])


def vocal_and_mix(studio, here):
    audio = studio.ask("save_audio")
    return [studio.fetch(audio[what]["key"], here / "a").read_bytes() for what in ("vocal", "mix")]


def test_a_project_sounds_the_same_after_a_restart_and_on_another_machine(start_studio, here):
    with start_studio() as studio:
        studio.open(here / "guide.wav")
        studio.add_backing(write(here / "b.wav", tone(110)), level_db=-3)
        studio.edit_note(0, move_semitones=1)
        studio.project["changes"] = {"formant": 2}
        studio.save()
        wanted = vocal_and_mix(studio, here)
    with start_studio() as studio:
        (listed,) = studio.ask("list_projects")["projects"]
        studio.project = studio.ask("open_project", id=listed["id"])["project"]
        assert vocal_and_mix(studio, here) == wanted
        sent = studio.fetch(studio.ask("export_project")["key"], here / "a.mosaicproject")
    with start_studio("elsewhere") as studio:
        studio.project = studio.give("import_project", sent)["project"]
        assert vocal_and_mix(studio, here) == wanted


def test_format_1_opens_whole(studio, here):
    studio.project = studio.give("import_project", FIXTURE)["project"]
    assert [note["text"] for note in studio.ask("find_notes")["notes"]] == ["three", "b"]
    assert studio.ask("describe_saving")["command"] == (
        "mosaic sing song.xml --library starter-low --model voice --transpose -12 --breath 0.25 "
        "--verse 2 --performance song.csv --notes song-notes.json --output song-mosaic.wav "
        "--backing bass.flac --backing-db -6 --remix song-mix.wav"
    )
    assert len(read(studio.fetch(studio.ask("sing")["result"]["file"], here / "a.wav"))) == 60_000


def changed_fixture(path, values=None, members=None):
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "project.json":
                data = json.dumps(json.loads(data) | (values or {}))
            new.writestr(name, (members or {}).get(name.rpartition(".")[2], data))
        new.writestr("../outside.txt", "never unpacked")
    return path


@pytest.mark.parametrize(
    ("values", "members", "cause"),
    [
        ({"format": 2}, None, "has format 2, which is from a newer release"),
        ({"guide": {"file": {"key": "../guide.wav", "name": "a"}}}, None, "never by a path"),
        ({"guide": {"file": {"key": "0" * 32, "name": "a"}}}, None, "is damaged"),
        ({"preset": "mine.toml"}, None, "the preset must be one of"),
        ({"backing": [{}] * 17}, None, "more backing tracks than the limit of 16"),
        (None, {"flac": b"other"}, "its copy of bass.flac is damaged"),
        (None, {"json": b"[" * 100_000}, "is damaged, or is no studio project"),
        (None, {"json": b" " * (33 << 20)}, "over the limit of 32 MB"),
    ],
    ids=range(8),
)
def test_a_bad_project_file_gets_one_line_and_leaves_nothing(studio, here, values, members, cause):
    error = studio.give("import_project", changed_fixture(here / "a.zip", values, members))["error"]
    assert error.startswith("a.zip: ")
    assert cause in error
    assert not [path for path in (here / "data").rglob("*") if path.is_file()]


@pytest.mark.parametrize("encoder_name", ["whisper-base", "/some/folder"])
def test_opening_starts_no_download_and_reads_no_folder(studio, here, encoder_name):
    path = changed_fixture(here / "a.zip", {"changes": {"encoder": encoder_name}})
    opened = studio.give("import_project", path)
    assert opened["project"]["changes"] == {"encoder": "off"}
    assert encoder_name in opened["notice"]
    assert not list(here.rglob("outside.txt"))


def test_two_tabs_never_overwrite_each_other(studio, here):
    studio.open(here / "guide.wav")
    first_id = studio.save("a")["id"]
    stamp = studio.ask("open_project")["stamp"]
    assert studio.save("b", [stamp], name="B")["id"] == first_id
    assert studio.save("a", [stamp], name="A")["id"] != first_id
    studio.save(stamp="b:000000001", name="overtaken")
    assert names(studio) == ["A (copy)", "B"]


def test_a_deleted_project_comes_back_for_a_week_and_then_its_files_go(start_studio, here):
    def a_month_later():
        for path in (here / "data").rglob("*.*"):
            os.utime(path, (path.stat().st_mtime - 30 * 86_400,) * 2)

    with start_studio() as studio:
        studio.open(here / "guide.wav")
        studio.save()
        studio.ask("rename_project", name="New")
    a_month_later()
    with start_studio() as studio:
        assert studio.ask("delete_project")["projects"] == []
    with start_studio() as studio:
        studio.ask("restore_project")
        assert names(studio) == ["New"]
        assert "result" in studio.ask("sing", **studio.ask("open_project")["project"])
        studio.ask("delete_project")
    a_month_later()
    with start_studio():
        assert not list((here / "data").rglob("*.*"))


def test_a_damaged_project_is_named_and_left_alone(studio, here):
    studio.open(here / "guide.wav")
    studio.save()
    (path,) = (here / "data" / "projects").glob("*.json")
    path.write_text('{"format": 9}')
    assert "from a newer release" in studio.ask("list_projects")["problems"][0]
    studio.save()
    assert (path.read_text(), names(studio)) == ('{"format": 9}', ["Song (copy)"])
