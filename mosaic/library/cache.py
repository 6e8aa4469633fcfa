"""The cache of analysed libraries. It has a size limit, and drops what is least used."""

import contextlib
import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path

from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.record import Encoding, Library
from mosaic.system.folders import cache_folder

# Raise this when the analysis or the synthetic singer changes, so that caches are made afresh.
_GENERATION = 4
_DEFAULT_LIMIT_MB = 4000.0  # about six hours of recordings
_ENCODING_SUFFIX = ".encoding"


def cached(identity: str, update: Callable[[Library | None], Library]) -> Library:
    """What ``update`` makes of the library that was last kept under ``identity``, if any.

    Each version is written whole under a new name. So rival builders and kills cannot harm it, and
    nothing replaces a file that is still mapped, which Windows forbids.
    """
    limit_bytes, folder = _limit_bytes(), cache_folder() / "libraries"
    digest = _digest(identity)
    versions = sorted(folder.glob(f"{digest}-{'[0-9]' * 8}{storage.SUFFIX}"))
    earlier, path = None, versions[-1] if versions else None
    if path:
        with contextlib.suppress(MosaicError):  # damaged or just dropped: build it
            earlier = storage.load(path)
    library = update(earlier)
    if path is None or library is not earlier or storage.is_outdated(path):
        number = int(path.stem.rpartition("-")[2]) + (earlier is not None) if path else 0
        path = folder / f"{digest}-{number:08}{storage.SUFFIX}"
        try:
            storage.save(library, path, overwrite=True)
        except MosaicError as error:
            logging.getLogger("mosaic").warning("the library is not cached: %s", error)
            return library
    with contextlib.suppress(OSError):
        os.utime(path)  # marks it as used
    for outdated in set(versions) - {path}:
        _drop(outdated)
    _trim(folder, limit_bytes, kept=path)
    return library


def cached_encoding(identity: str, library: Library, make: Callable[[], Encoding]) -> Encoding:
    """The library's encoding that was kept under ``identity``, or else a new one."""
    limit_bytes = _limit_bytes()
    path = cache_folder() / "libraries" / f"{_digest(identity)}{_ENCODING_SUFFIX}"
    try:
        encoding = storage.load_encoding(path, library)
    except MosaicError:  # missing or damaged
        encoding = make()
        try:
            storage.save_encoding(encoding, path)
        except MosaicError as error:
            logging.getLogger("mosaic").warning("the encoding is not cached: %s", error)
            return encoding
    with contextlib.suppress(OSError):
        os.utime(path)  # marks it as used
    _trim(path.parent, limit_bytes, kept=path)
    return encoding


def _digest(identity: str) -> str:
    return hashlib.sha256(os.fsencode(f"{_GENERATION} {identity}")).hexdigest()[:32]


def _limit_bytes() -> float:
    text = os.environ.get("MOSAIC_CACHE_MB") or _DEFAULT_LIMIT_MB
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e6
    raise MosaicError(f"MOSAIC_CACHE_MB must be a number of megabytes, not {text!r}")


def _trim(folder: Path, limit_bytes: float, *, kept: Path) -> None:
    """The last library and the last encoding both stay, or each would push the other out."""
    files = []
    for suffix in (storage.SUFFIX, _ENCODING_SUFFIX):
        for path in folder.glob(f"{'[0-9a-f]' * 32}*{suffix}"):
            with contextlib.suppress(OSError):
                files.append((path.stat().st_mtime_ns, path.stat().st_size, path))
    files.sort()
    last_used = {path.suffix: path for _, _, path in files} | {kept.suffix: kept}
    total = sum(size for _, size, _ in files)
    for _, size, path in files:
        if total > limit_bytes and path not in last_used.values() and _drop(path):
            total -= size


def _drop(path: Path) -> bool:
    """On Windows a file that is in use stays, and a later run drops it."""
    try:
        path.unlink()
    except OSError:
        return False
    return True
