"""An encoder by name. The hub is the tests' own server, and the release is the small model."""

import hashlib
from pathlib import Path

import pytest

import mosaic
from mosaic import Settings
from mosaic.encoder import opening, weights
from mosaic.settings import ENCODER_NAMES
from mosaic.system.folders import download_folder
from tests.encoders import HEADS, WIDTH, write_model
from tests.signals import RATE, phrase

ADDRESS = "/maker/small/resolve/abc/model.safetensors"
CONVERT = ("convert", "guide.wav", "-l", "starter", "--overwrite", "-o", "out.wav")
NAMED = (*CONVERT, "--encoder", "whisper-tiny")


@pytest.fixture
def hub(server, encoder, monkeypatch):
    data = (encoder / "model.safetensors").read_bytes()
    digest = weights.read_whisper(encoder).digest
    sha256 = hashlib.sha256(data).hexdigest()
    release = opening.Release("maker/small", "abc", len(data), sha256, digest)
    monkeypatch.setattr(opening, "RELEASES", {"whisper-tiny": release})
    monkeypatch.setattr(weights, "_USUAL_HEAD_WIDTH", WIDTH // HEADS)
    monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.http.server_port}/")
    server.files[ADDRESS] = data
    return server


def downloaded():
    return [path for path in download_folder().rglob("*") if path.is_file()]


def test_every_name_has_a_pinned_release():
    assert tuple(opening.RELEASES) == ENCODER_NAMES
    assert all(len(release.revision) == 40 for release in opening.RELEASES.values())


def test_nothing_is_fetched_until_it_is_named_and_then_once(hub, here, run, encoder):
    run(*CONVERT)
    assert (hub.asked, downloaded()) == ([], [])
    run(*NAMED)
    run(*NAMED)
    assert hub.asked == [ADDRESS]
    by_name = Path("out.wav").read_bytes()
    run(*CONVERT, "--encoder", encoder)
    assert Path("out.wav").read_bytes() == by_name


def test_the_download_reports_its_progress(hub):
    steps = []
    opening.open_encoder(Settings(encoder="whisper-tiny"), lambda *step: steps.append(step))
    size = len(hub.files[ADDRESS])
    assert steps[-1] == ("Downloading whisper-tiny", size, size)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-100], "size and checksum"),
        (lambda data: data[:-1] + b"x", "size and checksum"),
        (lambda data: data + data, "size and checksum"),
        (None, "404"),
    ],
    ids=["cut", "changed", "endless", "gone"],
)
def test_a_bad_download_is_one_line_and_leaves_nothing(hub, here, run, spoil, cause):
    sound = hub.files.pop(ADDRESS)
    if spoil:
        hub.files[ADDRESS] = spoil(sound)
    line = run(*NAMED, status=1).stderr.splitlines()[-1]
    assert line.startswith("error: whisper-tiny: ")
    assert cause in line
    assert downloaded() == []
    assert not Path("out.wav").exists()
    hub.files[ADDRESS] = sound
    run(*NAMED)


def test_offline_only_the_first_use_fails(hub, here, run, monkeypatch, tmp_path):
    run(*NAMED)
    hub.http.shutdown()
    hub.http.server_close()
    run(*NAMED)
    monkeypatch.setenv("MOSAIC_DATA", str(tmp_path / "another machine"))
    assert "offline" in run(*NAMED, status=1).stderr


def test_a_damaged_copy_is_fetched_again(hub):
    settings = Settings(encoder="whisper-tiny")
    expected = mosaic.convert(phrase(), RATE, "starter", settings)
    (path,) = downloaded()
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))
    assert (mosaic.convert(phrase(), RATE, "starter", settings) == expected).all()
    assert hub.asked == [ADDRESS] * 2


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        ("whisper-huge", "whisper-huge: is no folder, and not an encoder's name"),
        ("empty", "empty: is no Whisper model's folder"),
        ("cut", "model.safetensors: is damaged, cut short"),
    ],
)
def test_a_wrong_folder_is_one_line(hub, here, run, folder, cause):
    Path("empty").mkdir()
    path = write_model("cut") / "model.safetensors"
    path.write_bytes(path.read_bytes()[:-9])
    (line,) = run(*CONVERT, "--encoder", folder, status=1).stderr.splitlines()
    assert cause in line
    assert hub.asked == []
