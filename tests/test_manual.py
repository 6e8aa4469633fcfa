"""The manual, the demos and the packaging, run as a user would run them."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest

from mosaic import Settings
from tests.scores import musicxml, saved
from tests.signals import ROOT, phrase, read, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(kind, code, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, (kind, code) in enumerate(
        re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.S)
    )
]
SONG = musicxml("120 R C:good D:day", "R C3:good G3:day")
DEMOS = {
    "replace_singer": "resung.wav",
    "voice_to_instrument": "instrument.wav",
    "choir": "choir.wav",
    "clean_stem": "from-stem.wav",
    "stream_blocks": "streamed.wav",
    "batch": "batch/guide.wav",
}


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.parametrize(("kind", "code"), EXAMPLES)
def test_an_example_runs(here, takes, run, kind, code):
    takes.rename("singer")
    write("album/one.wav", phrase())
    for name in ("vocals", "no_vocals", "drums", "bass", "other"):
        write(f"separated/song/{name}.wav", 0.2 * phrase())
    saved("song.musicxml", SONG)
    if kind == "python":
        exec(code, {})
        return
    for line in code.replace("\\\n", "").splitlines():
        if re.fullmatch(r'mosaic [\w ./,"=:?-]+', line):  # needs no shell, and so no new process
            run(*shlex.split(line)[1:])
        else:
            succeed("bash", "-c", line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n"
            in (page.parent / target).read_text("utf-8").lower()
        )


def test_the_reference_is_current_and_has_every_flag():
    reference = runpy.run_path(str(ROOT / "docs" / "make_commands.py"))
    text = reference["PAGE"].read_text("utf-8")
    assert text == reference["page_text"](), "run `make docs`"
    for name, command in reference["commands"]():
        section = text.partition(f"## mosaic {name}\n")[2].partition("\n## ")[0]
        shown = (each for each in command.params if not getattr(each, "hidden", True))
        assert all(re.search(f"{each.opts[-1]}[ `]", section) for each in shown)


def test_the_voice_model_explains_every_key():
    model = (ROOT / "models" / "voice.toml").read_text("utf-8")
    keys = re.findall(r"^(?:# )?(\w+) = .* # \S", model, re.M)
    assert sorted(keys) == sorted(each.name for each in fields(Settings))


def run_demo(script, *words):
    """In this process, which has the kernels loaded."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(script.parent)
        patch.setattr(sys, "argv", [str(each) for each in (script, *words)])
        patch.setattr(sys, "excepthook", sys.excepthook)  # a demo replaces it
        try:
            runpy.run_path(str(script), run_name="__main__")
        except SystemExit as ended:
            assert not ended.code


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """The first demo makes the starter material here, and the others find it."""
    return tmp_path_factory.mktemp("demos")


@pytest.mark.parametrize("demo", DEMOS)
def test_a_demo_runs_on_the_starter_material_and_on_ones_own(here, takes, kept, demo):
    script = ROOT / "demos" / f"{demo}.py"
    succeed(sys.executable, script, kept)
    run_demo(script, "own", "." if demo == "batch" else "guide.wav", takes)
    assert len(read(kept / DEMOS[demo])) > len(read(f"own/{DEMOS[demo]}")) == len(phrase())


def test_the_demo_of_scores_runs(here):
    succeed(sys.executable, ROOT / "demos" / "sing_score.py", "own", saved("song.xml", SONG))
    assert len(read("own/said.wav")) > len(read("own/sung.wav")) == 72_000


def test_the_demo_of_retouching_runs(here, takes):
    succeed(sys.executable, ROOT / "demos" / "retouch_take.py", "own", "guide.wav")
    assert len(read("own/retouched.wav")) == round(1.25 * len(phrase()))


def test_the_demo_of_chords_finds_them(here):
    assert (
        "with 12 notes" in succeed(sys.executable, ROOT / "demos" / "replay_chords.py", "a").stdout
    )


def test_imports_run_one_way():
    assert "1 kept, 0 broken" in succeed("lint-imports", "--no-cache", cwd=ROOT).stdout


def test_a_wheel_runs_where_nothing_is_writable(tmp_path):
    succeed(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    shutil.unpack_archive(next(tmp_path.glob("voice_mosaic-*.whl")), tmp_path / "site", "zip")
    # Files where folders would go stop even root from writing there.
    for source in list((tmp_path / "site").rglob("__init__.py")):
        (source.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "temporary").mkdir()
    environment = {
        "PATH": os.defpath,
        "PYTHONPATH": "site",
        "NUMBA_OPT": "1",  # it compiles sooner
        "HOME": str(tmp_path / "home"),
        "TMPDIR": str(tmp_path / "temporary"),
    }
    first, second = (
        succeed(sys.executable, "-m", "mosaic", "demo", cwd=tmp_path, env=environment)
        for _ in range(2)
    )
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert list((tmp_path / "temporary").glob("voice-mosaic-*/kernels/*"))
    assert len(read(tmp_path / "mosaic-demo" / "converted.wav")) == len(
        read(tmp_path / "mosaic-demo" / "guide.wav")
    )


@pytest.mark.parametrize("page", ["how-it-works.md", "contributing.md"])
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(r"`(?:mosaic/)?([\w/]+\.py)`", (ROOT / "docs" / page).read_text("utf-8"))
    assert named
    assert [name for name in named if not (ROOT / "mosaic" / name).exists()] == []
