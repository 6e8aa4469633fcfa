import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner
from hypothesis import settings

import mosaic
from mosaic.cli.main import cli
from mosaic.starter.singer import Singer
from mosaic.system.process import tune_process
from tests import signals

pytest_plugins = ["tests.downloads", "tests.encoders"]

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# The command's tuning of memory speeds the tests up too. Its limit on BLAS's threads is undone,
# since a program that calls Mosaic has none, and must still get the same samples.
with mock.patch.dict(os.environ):
    tune_process()


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MOSAIC_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MOSAIC_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("PATH", f"{signals.SCRIPTS}{os.pathsep}{os.environ['PATH']}")
        patch.delenv("PYTHONDONTWRITEBYTECODE", False)  # or each command compiles all the source
        yield


@pytest.fixture(scope="session")
def starter():
    return mosaic.open_library("starter")


@pytest.fixture(scope="session")
def reed():
    return mosaic.open_library("starter-reed")


@pytest.fixture(scope="session")
def recordings():
    folder = Path(__file__).resolve().parents[2] / "shared" / "recordings"
    if not folder.is_dir():
        pytest.skip("the real recordings are not here")
    return folder


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, with a microphone that sings ``signals.phrase``."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    song = signals.write(Path(os.environ["MOSAIC_CACHE"]) / "microphone.wav", signals.phrase())
    flags = [
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={song}",
    ]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, but for guide.wav."""
    monkeypatch.chdir(tmp_path)
    signals.write("guide.wav", signals.phrase())
    return tmp_path


@pytest.fixture
def takes(tmp_path):
    """A folder of three short takes."""
    for number, text in enumerate(["sa mi", "lo tu", "ke na"]):
        score = " ".join(f"{each}:{60 + 2 * number + n}:0.4" for n, each in enumerate(text.split()))
        signals.write(tmp_path / "takes" / f"{number}.wav", signals.sung(score, Singer(tract=1.15)))
    return tmp_path / "takes"


@pytest.fixture
def run():
    """Run a command line in this process. No outcome may be a traceback."""

    def invoke(*words, status=0):
        result = CliRunner().invoke(cli, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
