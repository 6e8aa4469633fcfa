from dataclasses import replace

import numpy as np
import pytest

import mosaic
from mosaic.library import recipes, storage
from mosaic.system.folders import download_folder
from tests.downloads import write_recipe
from tests.signals import hz, sung, write


def test_get_downloads_checks_and_builds_once(recipe, server, run, here):
    assert (
        "mosaic library get choir"
        in run("convert", "guide.wav", "-l", "choir", "-o", "a.wav", status=1).stderr
    )
    assert "to download" in run("library", "list").stdout
    assert server.asked == []

    assert "3 recordings" in run("library", "get", "choir").stdout
    run("library", "get", "choir")
    run("convert", "guide.wav", "-l", "choir", "-o", "a.wav")
    assert len(server.asked) == 3
    assert [path.name for path in download_folder().iterdir()] == ["choir.mosaic"]
    assert "Credit: Synthetic (CC0)" in run("library", "info", "choir").stdout


def test_a_download_in_small_chunks(recipe, server, run):
    server.chunked = True
    assert "3 recordings" in run("library", "get", "choir").stdout


def fetched(run, recipe):
    return mosaic.open_library(run("library", "get", recipe).stdout.split("--library ")[1].strip())


def test_an_edited_recipe_gets_its_own_audio(server, run, takes, tmp_path):
    one, other = (write(tmp_path / "a.wav", sung(f"a:{n}:0.5")).read_bytes() for n in (52, 64))
    low = fetched(run, write_recipe(tmp_path / "own.toml", server, {"/a.wav": one}))
    high = fetched(run, write_recipe(tmp_path / "own.toml", server, {"/a.wav": other}))
    assert high.pitch_range_hz[0] == pytest.approx(2 * low.pitch_range_hz[0], rel=0.01)
    again = fetched(run, write_recipe(tmp_path / "own.toml", server, {"/a.wav": one}))
    assert again.pitch_range_hz == low.pitch_range_hz
    assert len(server.asked) == 2


def test_ones_own_recipe_never_takes_a_shipped_ones_place(recipe, server, run, takes, tmp_path):
    own = write_recipe(tmp_path / "choir.toml", server, {"/a.wav": (takes / "0.wav").read_bytes()})
    assert len(fetched(run, own).takes) == 1
    assert "to download" in run("library", "list").stdout
    assert len(fetched(run, "choir").takes) == 3
    assert len(fetched(run, own).takes) == 1


def test_a_download_without_a_digest_is_found_by_its_credit_and_names(recipe, server, run):
    built = fetched(run, "choir")
    plain = replace(built, takes=tuple(take._replace(fingerprint="") for take in built.takes))
    storage.save(plain, download_folder() / "choir.mosaic", overwrite=True)
    assert "MB downloaded" in run("library", "list").stdout
    assert fetched(run, "choir").takes == plain.takes
    storage.save(
        replace(plain, credit="Another"), download_folder() / "choir.mosaic", overwrite=True
    )
    assert fetched(run, "choir").credit == "Synthetic (CC0)"


def test_a_flaky_server_is_tried_again(recipe, server, run):
    server.failures = 2
    run("library", "get", "choir")
    assert len(server.asked) == 5


@pytest.mark.parametrize(
    ("served", "cause"),
    [(b"other", "checksum"), (bytes(10**6), "size"), (None, "404")],
    ids=["changed", "endless", "gone"],
)
def test_a_bad_download_is_named_and_the_next_run_resumes(recipe, server, run, served, cause):
    name, sound = server.files.popitem()
    if served:
        server.files[name] = served
    (line,) = run("library", "get", "choir", status=1).stderr.splitlines()
    assert "2.wav" in line
    assert cause in line
    assert not (download_folder() / "choir.mosaic").exists()
    server.files[name], server.asked[:] = sound, []
    run("library", "get", "choir")
    assert server.asked == [name]


def test_offline(recipe, server, run):
    server.http.shutdown()
    server.http.server_close()
    assert "offline" in run("library", "get", "choir", status=1).stderr


def test_ones_own_recipe_of_headerless_files(server, run, tmp_path):
    data = np.round(sung("a:64:0.5", rate=48000) * 32767).astype("<i2").tobytes()
    run(
        "library",
        "get",
        write_recipe(tmp_path / "own.toml", server, {"/a.raw": data}, "headerless_rate=48000"),
    )
    assert mosaic.open_library(download_folder() / "own.mosaic").pitch_range_hz[0] == pytest.approx(
        hz(64), rel=0.01
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("http:", "file:", "not an http"),
        ("licence", "lisence", "lisence"),
        ('sha256="', 'sha256="x', "SHA-256"),
        ("files", "format=2\nfiles", "format 2"),
    ],
)
def test_a_bad_recipe_is_named(recipe, server, run, old, new, cause):
    recipe.write_text(recipe.read_text().replace(old, new))
    assert cause in run("library", "get", recipe, status=1).stderr
    assert server.asked == []


def test_the_shipped_recipes_list_size_licence_and_credit(run):
    printed = run("library", "list").stdout
    for name, size in {"nit": 41, "pjs": 87, "alto-sax": 13, "cello": 10, "piano": 7}.items():
        recipe = recipes.read_recipe(name)
        assert f"{recipe.description} ({size} MB" in printed
        assert f"{recipe.licence}; {recipe.credit}" in printed
