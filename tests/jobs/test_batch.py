import json
import shutil
import subprocess
import unicodedata
from pathlib import Path

import pytest
import soundfile

from mosaic.jobs.batch import running
from mosaic.jobs.batch.planning import plan_outputs
from tests.signals import phrase, read, sung, write


def tree(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


@pytest.fixture
def album(here):
    for n, name in enumerate(["one.wav", "side b/two.flac", "side b/три.aiff"]):
        write(here / "album" / name, sung(f"la:{60 + n}:0.5"))
    return ["convert", "album", "--library", "starter"]


def test_the_tree_is_mirrored_whatever_the_number_of_workers(album, run):
    assert "3 converted, 0 skipped, 0 failed" in run(*album, "-o", "a", "--jobs", 1).stdout
    run(*album, "-o", "b", "--jobs", 3)
    assert sorted(tree("a")) == ["one.wav", "side b/two.wav", "side b/три.wav"]
    assert tree("a") == tree("b")


def test_a_bad_file_is_reported_and_the_rest_go_on(album, run):
    Path("album/bad.wav").write_text("no sound")
    write("out/one.flac", phrase())
    result = run(*album, "-o", "out", "--format", "flac", "--json", status=1)
    summary = json.loads(result.stdout)
    assert [summary[key] for key in ("converted", "skipped", "failed")] == [2, 1, 1]
    assert summary["files"][0]["error"] == result.stderr.strip().removeprefix("error: ")
    assert soundfile.info("out/side b/two.flac").format == "FLAC"
    assert len(read("out/one.flac")) == len(phrase())


def test_even_a_crash_in_one_conversion_spares_the_rest(album, run, monkeypatch):
    real = running.run_job
    monkeypatch.setattr(
        running,
        "run_job",
        lambda job, *a, **k: 1 / 0 if job.guide.stem == "one" else real(job, *a, **k),
    )
    assert "2 converted, 0 skipped, 1 failed" in run(*album, "-o", "out", status=1).stdout


def test_outputs_inside_the_input_are_not_guides(album, run):
    run(*album, "-o", "album/out")
    assert "0 converted, 3 skipped" in run(*album, "-o", "album/out").stdout
    assert "3 converted" in run(*album, "-o", "album/out", "--overwrite").stdout
    assert "choose another folder" in run(*album, "-o", "album", status=1).stderr


def test_no_output_lands_on_another_guide(album, run):
    write("album/album/one.wav", phrase())
    assert "album/one.wav: is an input" in run(*album, "-o", ".", "--overwrite", status=1).stderr


def test_two_guides_never_share_an_output(here):
    names = [
        "a.wav",
        "a.flac",
        "A.wav",
        "a.flac.wav",
        "b.wav",
        *(unicodedata.normalize(f, "é.wav") for f in ("NFC", "NFD")),
    ]
    for name in names:
        for folder in ("x/in", "y/in"):
            write(here / folder / name, phrase()[:9])
    outputs, _ = plan_outputs([Path("x/in"), Path("y/in"), Path("guide.wav")], Path("out"), ".wav")
    assert len({unicodedata.normalize("NFC", str(path)).lower() for path in outputs.values()}) == 15
    assert outputs[Path("guide.wav")] == Path("out/guide.wav")
    outputs, _ = plan_outputs([Path("x/in")], Path("out"), ".wav")
    assert outputs[Path("x/in/b.wav")] == Path("out/b.wav")


def test_a_killed_run_resumes(here, run, starter):
    Path("album").mkdir()
    for n in range(24):
        shutil.copy("guide.wav", f"album/{n}.wav")
    words = ["convert", "album", "-l", "starter", "-o", "out"]
    with subprocess.Popen(["mosaic", *words], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    summary = json.loads(run(*words, "--json").stdout)
    assert summary["skipped"] >= 1
    assert summary["skipped"] + summary["converted"] == 24
    assert len({data for name, data in tree("out").items() if not name.startswith(".")}) == 1
