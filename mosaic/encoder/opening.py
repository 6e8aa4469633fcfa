"""From what a user calls an encoder, a name or a folder, to its weights in memory."""

import contextlib
import functools
import logging
import os
import threading
from pathlib import Path
from typing import NamedTuple

from mosaic.encoder.weights import WEIGHTS_FILE, read_whisper
from mosaic.encoder.whisper import Whisper
from mosaic.errors import MosaicError, about
from mosaic.settings import Settings
from mosaic.system.files import fingerprint
from mosaic.system.folders import download_folder
from mosaic.system.progress import Progress, unwatched


class Release(NamedTuple):
    """One fixed revision of a model on Hugging Face."""

    repository: str
    revision: str
    size_bytes: int
    sha256: str  # of the whole file, checked when it is downloaded
    digest: str  # of the weights that are used, checked whenever they are read


RELEASES = {
    "whisper-tiny": Release(
        repository="openai/whisper-tiny",
        revision="169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
        size_bytes=151_061_672,
        sha256="7ebd0e69e78190ffe1438491fa05cc1f5c1aa3a4c4db3bc1723adbb551ea2395",
        digest="a619b19b72f6c3b3ca6184ce110e3dbcffce7a0b61a98505e3abb115db351d4c",
    ),
    "whisper-base": Release(
        repository="openai/whisper-base",
        revision="e37978b90ca9030d5170a5c07aadb050351a65bb",
        size_bytes=290_403_936,
        sha256="07cadb9f25677c8d50df603e66a98fbd842cce45047139baeb16e6219a1e807b",
        digest="e4b356eabe85909b851df5dbe0965c547706b2fa152f332eb15fa6e2d26d1fae",
    ),
}

_HUB = "https://huggingface.co"
_opening_lock = threading.Lock()  # so that a batch's threads download and read a model once


def open_encoder(settings: Settings, progress: Progress = unwatched) -> Whisper | None:
    """The settings' encoder, or None if it is off. One with a name is downloaded the first time."""
    if not settings.uses_encoder:
        return None
    source = os.fspath(settings.encoder)
    with _opening_lock:
        if source in RELEASES:
            return _open_release(source, progress)
        if not os.path.isdir(source):
            names = ", ".join(RELEASES)
            raise MosaicError(f"{source}: is no folder, and not an encoder's name ({names}, off)")
        return _read(Path(source))


def is_downloaded(name: str) -> bool:
    """Whether a release of this name is on disk. Its contents are not checked."""
    return name in RELEASES and (_release_folder(name) / WEIGHTS_FILE).is_file()


def encoder_name(digest: str) -> str | None:
    """The name of the release that has these weights, if one has."""
    return next((name for name, release in RELEASES.items() if release.digest == digest), None)


def _release_folder(name: str) -> Path:
    return download_folder() / "encoders" / name


def _open_release(name: str, progress: Progress) -> Whisper:
    release = RELEASES[name]
    folder = _release_folder(name)
    with contextlib.suppress(MosaicError):  # missing or damaged: download it
        whisper = _read(folder)
        if whisper.digest == release.digest:
            return whisper
    with about(name):
        _download(name, folder, progress)
    return _read(folder)


def _download(name: str, folder: Path, progress: Progress) -> None:
    from mosaic.system.download import download  # here, so that start-up does not import it

    release = RELEASES[name]
    hub = (os.environ.get("HF_ENDPOINT") or _HUB).rstrip("/")  # Hugging Face's name for a mirror
    megabytes = release.size_bytes / 1e6
    logging.getLogger("mosaic").info("downloading %s (%.0f MB), once", name, megabytes)
    download(
        f"{hub}/{release.repository}/resolve/{release.revision}/{WEIGHTS_FILE}",
        folder / WEIGHTS_FILE,
        size_bytes=release.size_bytes,
        sha256=release.sha256,
        received=lambda count: progress(f"Downloading {name}", count, release.size_bytes),
    )


def _read(folder: Path) -> Whisper:
    return _read_once(folder, fingerprint(folder / WEIGHTS_FILE))


@functools.lru_cache(maxsize=2)
def _read_once(folder: Path, file_fingerprint: str) -> Whisper:
    """The fingerprint is part of the key, so that a file that has changed is read again."""
    return read_whisper(folder)
