import unicodedata

import pytest

from mosaic import MosaicError
from mosaic.audio import finding
from tests.signals import tone, write


def names(folder):
    return [path.relative_to(folder).as_posix() for path in finding.find_recordings(folder)]


def test_a_messy_folder(tmp_path):
    wanted = ["LOUD.WAV", "a b/c/deep.flac", "wrong.dat", unicodedata.normalize("NFD", "が é.wav")]
    for name in [*wanted, ".git/a.wav", "__MACOSX/a.wav"]:
        write(tmp_path / name, tone(200, 0.01), format="WAV")
    for name in ["._LOUD.WAV", "notes.txt", "oto.ini", "a_wav.frq"]:
        (tmp_path / name).write_text("stray")
    (tmp_path / "a b" / "loop").symlink_to(tmp_path)
    (tmp_path / "a b" / "above").symlink_to(tmp_path.parent)
    (tmp_path / "Alias").symlink_to(tmp_path / "a b")
    (tmp_path / "self").symlink_to(tmp_path / "self")
    assert names(tmp_path) == wanted


def test_a_linked_folder_is_followed(tmp_path):
    write(tmp_path / "elsewhere" / "a.wav", tone(200, 0.01))
    (tmp_path / "top").mkdir()
    (tmp_path / "top" / "link").symlink_to(tmp_path / "elsewhere")
    assert names(tmp_path / "top") == ["link/a.wav"]


def test_too_many_files(takes, monkeypatch):
    monkeypatch.setattr(finding, "MOST_FILES", 2)
    with pytest.raises(MosaicError, match="limit of 2 recordings"):
        names(takes)
