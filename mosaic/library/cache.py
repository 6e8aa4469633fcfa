"""The cache of analysed libraries. It has a size limit, and drops what was used longest ago."""

import contextlib
import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.record import Encoding, Library
from mosaic.system.folders import cache_folder

# Raise this when the analysis or the synthetic singer changes, so that caches are made afresh.
_GENERATION = 4
_DEFAULT_LIMIT_MB = 4000.0  # about six hours of recordings
_ENCODING_SUFFIX = ".encoding"
# A library's file is named DIGEST-VERSION.mosaic, and an encoding's DIGEST.encoding.
_DIGEST_DIGITS = 32
_VERSION_DIGITS = 8

_log = logging.getLogger("mosaic")


class _CacheFile(NamedTuple):
    last_used_ns: int
    size_bytes: int
    path: Path


def cached(identity: str, update: Callable[[Library | None], Library]) -> Library:
    """What ``update`` makes of the library that was last kept under ``identity``, if any.

    Each version is written whole under a new name. So neither another process nor a kill can harm
    it, and nothing replaces a file that is still mapped, which Windows forbids.
    """
    limit_bytes = _limit_bytes()
    stem = _folder() / _digest(identity)
    versions = _stored_versions(stem)
    path = versions[-1] if versions else _version_path(stem, 0)
    earlier = None
    if versions:
        with contextlib.suppress(MosaicError):  # damaged or just dropped: it is built again
            earlier = storage.load(path)

    library = update(earlier)
    if library is not earlier or storage.is_outdated(path):
        if earlier is not None:
            path = _version_path(stem, _version_number(path) + 1)
        try:
            storage.save(library, path, overwrite=True)
        except MosaicError as error:
            _log.warning("the library is not cached: %s", error)
            return library
    _mark_as_used(path)
    for outdated in set(versions) - {path}:
        _drop(outdated)
    _trim(limit_bytes, kept=path)
    return library


def cached_encoding(identity: str, library: Library, make: Callable[[], Encoding]) -> Encoding:
    """The library's encoding that was kept under ``identity``, or else a new one."""
    limit_bytes = _limit_bytes()
    path = _folder() / f"{_digest(identity)}{_ENCODING_SUFFIX}"
    try:
        encoding = storage.load_encoding(path, library)
    except MosaicError:  # missing or damaged
        encoding = make()
        try:
            storage.save_encoding(encoding, path)
        except MosaicError as error:
            _log.warning("the encoding is not cached: %s", error)
            return encoding
    _mark_as_used(path)
    _trim(limit_bytes, kept=path)
    return encoding


def _folder() -> Path:
    return cache_folder() / "libraries"


def _digest(identity: str) -> str:
    return hashlib.sha256(os.fsencode(f"{_GENERATION} {identity}")).hexdigest()[:_DIGEST_DIGITS]


def _stored_versions(stem: Path) -> list[Path]:
    """The oldest first."""
    any_number = "[0-9]" * _VERSION_DIGITS
    return sorted(stem.parent.glob(f"{stem.name}-{any_number}{storage.SUFFIX}"))


def _version_path(stem: Path, number: int) -> Path:
    return stem.with_name(f"{stem.name}-{number:0{_VERSION_DIGITS}}{storage.SUFFIX}")


def _version_number(path: Path) -> int:
    return int(path.stem[-_VERSION_DIGITS:])


def _limit_bytes() -> float:
    text = os.environ.get("MOSAIC_CACHE_MB") or _DEFAULT_LIMIT_MB
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e6
    raise MosaicError(f"MOSAIC_CACHE_MB must be a number of megabytes, not {text!r}")


def _mark_as_used(path: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(path)


def _trim(limit_bytes: float, *, kept: Path) -> None:
    """The last library and the last encoding both stay, or each would push the other out."""
    files = _files_by_last_use(kept.parent)
    last_by_suffix = {file.path.suffix: file.path for file in files}
    last_by_suffix[kept.suffix] = kept
    total_bytes = sum(file.size_bytes for file in files)
    for file in files:
        if total_bytes <= limit_bytes:
            break
        if file.path not in last_by_suffix.values() and _drop(file.path):
            total_bytes -= file.size_bytes


def _files_by_last_use(folder: Path) -> list[_CacheFile]:
    """Only the cache's own, in case a user keeps other files there."""
    any_digest = "[0-9a-f]" * _DIGEST_DIGITS
    files = []
    for suffix in (storage.SUFFIX, _ENCODING_SUFFIX):
        for path in folder.glob(f"{any_digest}*{suffix}"):
            with contextlib.suppress(OSError):
                status = path.stat()
                files.append(_CacheFile(status.st_mtime_ns, status.st_size, path))
    return sorted(files)


def _drop(path: Path) -> bool:
    """On Windows a file that is in use stays, and a later run drops it."""
    try:
        path.unlink()
    except OSError:
        return False
    return True
