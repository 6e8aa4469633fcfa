"""The studio's temporary files. A request knows one only by a key that was made here."""

import contextlib
import re
import secrets
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar

from mosaic.errors import MosaicError
from mosaic.system.text import printable

Key = TypeVar("Key")
Value = TypeVar("Value")

MOST_UPLOAD_BYTES = 1000 * 2**20
MOST_KEPT_BYTES = 4000 * 2**20

_LONGEST_NAME = 120
_SUFFIX = re.compile(r"\.[a-z0-9]{1,9}")


class Item(NamedTuple):
    key: str
    path: Path
    name: str  # what the user calls it, which is only ever text


class Shelf:
    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._items: dict[str, Item] = {}

    def new(self, name: str) -> Item:
        """A place for a file. It has the name's suffix if that is a plain one, as readers need."""
        name, key = plain_name(name), secrets.token_hex(12)
        suffix = Path(name).suffix.lower()
        path = self._folder / f"{key}{suffix if _SUFFIX.fullmatch(suffix) else ''}"
        with self._lock:
            return self._items.setdefault(key, Item(key, path, name))

    def put(self, name: str, pieces: Iterable[bytes | memoryview]) -> Item:
        item = self.new(name)
        with item.path.open("xb") as file:
            file.writelines(pieces)
        return item

    def get(self, key: object) -> Item:
        if not isinstance(key, str) or not (item := self._items.get(key)):
            raise MosaicError("the studio no longer has that file; open it again")
        return item

    def drop(self, *items: Item) -> None:
        for item in items:
            with self._lock:
                self._items.pop(item.key, None)
            with contextlib.suppress(OSError):  # on Windows, one that is open goes at the end
                item.path.unlink()

    def room_bytes(self) -> int:
        used = 0
        for item in self._all():
            with contextlib.suppress(OSError):
                used += item.path.stat().st_size
        return MOST_KEPT_BYTES - used

    def with_names(self, text: str) -> str:
        """``text``, with the user's name for each file in place of its path."""
        names = {str(item.path): item.name for item in self._all()}
        own = re.escape(str(self._folder)) + rf".[0-9a-f]{{24}}({_SUFFIX.pattern})?"
        return re.sub(own, lambda found: names.get(found[0], "the file"), text)

    def _all(self) -> list[Item]:
        with self._lock:
            return list(self._items.values())


class Latest:
    """Keeps the last few of some files, and drops the others."""

    def __init__(self, shelf: Shelf, count: int) -> None:
        self._shelf, self._count, self._items = shelf, count, list[Item]()

    def add(self, item: Item) -> Item:
        self._items = [*(each for each in self._items if each != item), item]
        self._shelf.drop(*self._items[: -self._count])
        del self._items[: -self._count]
        return item


def with_newest(kept: dict[Key, Value], key: Key, value: Value, count: int) -> dict[Key, Value]:
    """The last ``count`` entries, as a new table, since other threads may be reading the old."""
    return dict([*kept.items(), (key, value)][-count:])


def plain_name(name: str) -> str:
    """The last step of a path, on one line."""
    name = printable(re.split(r"[/\\]", name)[-1]).replace("\\", "_").strip()[-_LONGEST_NAME:]
    return name if name.strip(".") else "untitled"
