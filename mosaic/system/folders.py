"""Where Mosaic keeps its caches and downloads, and where its shipped files are."""

import atexit
import functools
import os
import shutil
import stat
import tempfile
from pathlib import Path

import platformdirs

from mosaic.system.files import can_write_in


def shipped(name: str) -> Path:
    """``models`` or ``libraries``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    beside = package.parent / name
    is_checkout = (package.parent / "pyproject.toml").exists() and beside.is_dir()
    return beside if is_checkout else package / "shipped" / name


def cache_folder() -> Path:
    """A writable folder for what can be made again."""
    folder = Path(os.environ.get("MOSAIC_CACHE") or platformdirs.user_cache_path("voice-mosaic"))
    return folder if can_write_in(folder) else _private_temporary_folder()


def download_folder() -> Path:
    """For fetched libraries and encoders. It is apart from the cache, which users may empty."""
    return Path(os.environ.get("MOSAIC_DATA") or platformdirs.user_data_path("voice-mosaic"))


@functools.cache
def _private_temporary_folder() -> Path:
    # Compiled code is cached here, so a folder that someone else could write to will not do.
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"voice-mosaic-{os.getuid()}"
        folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
        status = folder.lstat()
        is_our_folder = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid()
        is_open_to_others = status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
        if is_our_folder and not is_open_to_others:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="voice-mosaic-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
