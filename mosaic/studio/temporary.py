"""The studio's temporary files. A request knows one only by a key that was made here."""

import contextlib
import os
import re
import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from mosaic.errors import MosaicError
from mosaic.system.text import printable

Key = TypeVar("Key")
Value = TypeVar("Value")

MOST_UPLOAD_BYTES = 1000 * 2**20
MOST_KEPT_BYTES = 4000 * 2**20

_FOLDER_PREFIX = "mosaic-studio-"
_LONGEST_NAME = 120  # leaves room in a file's name for what saving adds
_SUFFIX = re.compile(r"\.[a-z0-9]{1,9}")


class TemporaryFile(NamedTuple):
    key: str
    path: Path
    name: str  # what the user calls it, which is only ever text


class TemporaryFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._files = dict[str, TemporaryFile]()

    def new(self, name: str) -> TemporaryFile:
        """A place for a file. It has the name's suffix if that is a plain one, as readers need."""
        name = plain_name(name)
        key = secrets.token_hex(12)
        suffix = Path(name).suffix.lower()
        path = self._folder / f"{key}{suffix if _SUFFIX.fullmatch(suffix) else ''}"
        with self._lock:
            return self._files.setdefault(key, TemporaryFile(key, path, name))

    def put(self, name: str, pieces: Iterable[bytes | memoryview]) -> TemporaryFile:
        made = self.new(name)
        try:
            with made.path.open("xb") as file:
                file.writelines(pieces)
        except Exception:
            self.drop(made)
            raise
        return made

    def get(self, key: object) -> TemporaryFile:
        if not isinstance(key, str) or not (file := self._files.get(key)):
            raise MosaicError("the studio no longer has that file; open it again")
        return file

    def drop(self, *files: TemporaryFile) -> None:
        for file in files:
            with self._lock:
                self._files.pop(file.key, None)
            with contextlib.suppress(OSError):  # on Windows, one that is open goes at the end
                file.path.unlink()

    def room_bytes(self) -> int:
        used_bytes = 0
        for file in self._all():
            with contextlib.suppress(OSError):
                used_bytes += file.path.stat().st_size
        return MOST_KEPT_BYTES - used_bytes

    def with_names(self, text: str) -> str:
        """``text``, with the user's name for each file in place of its path."""
        names = {str(file.path): file.name for file in self._all()}
        own = re.escape(str(self._folder)) + rf".[0-9a-f]{{24}}({_SUFFIX.pattern})?"
        return re.sub(own, lambda found: names.get(found[0], "the file"), text)

    def _all(self) -> list[TemporaryFile]:
        with self._lock:
            return list(self._files.values())


class NewestFiles:
    """Keeps the last few of some files, and drops the others."""

    def __init__(self, files: TemporaryFiles, count: int) -> None:
        self._files = files
        self._count = count
        self._kept = list[TemporaryFile]()

    def add(self, file: TemporaryFile) -> TemporaryFile:
        self._kept = [*(each for each in self._kept if each != file), file]
        self._files.drop(*self._kept[: -self._count])
        del self._kept[: -self._count]
        return file


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """A folder for one studio. Those that dead studios have left are cleared first."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        with contextlib.suppress(OSError), _claimed(folder):  # a living studio's is refused
            shutil.rmtree(folder, ignore_errors=True)
    with (
        tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX, ignore_cleanup_errors=True) as made,
        _claimed(Path(made)),
    ):
        yield Path(made)


@contextlib.contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Hold one of our own folders. The system lets go of it however the process ends."""
    if sys.platform == "win32":  # there, a file that is open cannot be removed
        (folder / "claim").unlink(missing_ok=True)
        with (folder / "claim").open("xb"):
            yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        if os.fstat(descriptor).st_uid != os.getuid():
            raise PermissionError(folder)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


def with_newest(kept: dict[Key, Value], key: Key, value: Value, count: int) -> dict[Key, Value]:
    """The last ``count`` entries, as a new table, since other threads may be reading the old."""
    return dict([*kept.items(), (key, value)][-count:])


def plain_name(name: str) -> str:
    """The last step of a path, on one line."""
    name = printable(re.split(r"[/\\]", name)[-1]).replace("\\", "_").strip()[-_LONGEST_NAME:]
    return name if name.strip(".") else "untitled"
