"""The projects in the data folder. Each is a small JSON file, and all share one folder of files."""

import contextlib
import hashlib
import json
import os
import re
import secrets
import shutil
import threading
import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mosaic.errors import MosaicError, about
from mosaic.studio import project as project_format
from mosaic.studio.project import FILE_KEY, KeptFile, Project, project_from, project_values
from mosaic.studio.temporary import TemporaryFile
from mosaic.system.files import whole_file
from mosaic.system.folders import download_folder
from mosaic.system.json_values import parsed_object
from mosaic.system.text import read_bytes

DELETED_SUFFIX = ".deleted"
KEEP_DELETED_S = 7 * 24 * 3600  # and files that no project uses, to which an undo may lead back

_ID = re.compile("[0-9a-f]{16}")


class StoredProject(NamedTuple):
    id: str
    project: Project
    stamp: str  # of the save that wrote it: "<the tab>:<its count of saves>"
    saved_s: float  # since 1970


class ProjectStore:
    def __init__(self) -> None:
        self._folder = download_folder() / "projects"
        self.files_folder = self._folder / "files"
        self._saving = threading.Lock()

    def latest(self, suffix: str = "") -> tuple[list[StoredProject], list[str]]:
        """The newest first, and a line for each that cannot be read. See ``DELETED_SUFFIX``."""
        found = []
        problems = []
        for path in self._folder.glob(f"*.json{suffix}"):
            try:
                found.append(_read(path))
            except (MosaicError, OSError) as error:
                problems.append(str(error))
        return sorted(found, key=lambda stored: -stored.saved_s), problems

    def open(self, project_id: str) -> StoredProject:
        path = self._path(project_id)
        if not path.exists():
            raise MosaicError("the studio no longer has that project")
        return _read(path)

    def save(self, project_id: str, project: Project, stamp: str, seen: Collection[str]) -> str:
        """Returns its id. ``seen`` are the stamps of the versions that this one grew from.

        If another tab has saved it since, both are kept: this one becomes a copy with a new id.
        """
        with self._saving:
            path = self._path(project_id)
            last_stamp = _stamp_at(path)
            if _tab_of(last_stamp) == _tab_of(stamp) and last_stamp > stamp:
                return project_id  # it was overtaken on its way here
            if last_stamp and last_stamp not in seen and _tab_of(last_stamp) != _tab_of(stamp):
                return self.add(replace(project, name=f"{project.name} (copy)"), stamp)
            _write(path, project, stamp)
            return project_id

    def add(self, project: Project, stamp: str = "") -> str:
        project_id = secrets.token_hex(8)
        _write(self._path(project_id), project, stamp)
        return project_id

    def rename(self, project_id: str, name: str) -> None:
        with self._saving:
            stored = self.open(project_id)
            _write(self._path(project_id), replace(stored.project, name=name), stored.stamp)

    def delete(self, project_id: str) -> None:
        self.open(project_id)
        set_aside(self._path(project_id))

    def restore(self, project_id: str) -> None:
        bring_back(self._path(project_id))

    def path_of(self, file: KeptFile) -> Path:
        path = self.files_folder / file.key
        if not path.is_file():
            raise MosaicError(f"{file.name}: is no longer in the studio's folder; open it again")
        return path

    @contextlib.contextmanager
    def keeping(self, file: TemporaryFile) -> Iterator[KeptFile]:
        """Keep a copy of the file for good, unless the block finds that it is of no use."""
        with file.path.open("rb") as source:
            digest = hashlib.file_digest(source, "sha256").hexdigest()
            kept = KeptFile(f"{digest[:32]}{file.path.suffix}", file.name)
            path = self.files_folder / kept.key
            is_new = not path.exists()
            if is_new:
                source.seek(0)
                with whole_file(path, overwrite=True) as copy:
                    shutil.copyfileobj(source, copy)
        os.utime(path)
        try:
            yield kept
        except Exception:
            if is_new:
                path.unlink(missing_ok=True)
            raise

    def clear_unused(self) -> None:
        """Remove the projects that were deleted long ago, and then the files that none names."""
        remove_long_deleted(self._folder)
        used = set[str]()
        for path in self._folder.glob("*.json*"):
            # As plain text, so that a damaged project or a newer one keeps its files too.
            used |= {found[0] for found in FILE_KEY.finditer(path.read_text("latin-1"))}
        for path in self.files_folder.glob("*"):
            if path.name in used:
                os.utime(path)  # so its days count from when it was last known to be used
            elif FILE_KEY.fullmatch(path.name) and _is_old(path):
                path.unlink()

    def _path(self, project_id: str) -> Path:
        if not _ID.fullmatch(project_id):
            raise MosaicError("the studio no longer has that project")
        return self._folder / f"{project_id}.json"


def set_aside(path: Path) -> None:
    """Delete a file in a way that can be undone for some days."""
    os.utime(path.replace(f"{path}{DELETED_SUFFIX}"))


def bring_back(path: Path) -> None:
    if not path.exists():
        Path(f"{path}{DELETED_SUFFIX}").replace(path)


def remove_long_deleted(folder: Path) -> None:
    for path in filter(_is_old, folder.glob(f"*{DELETED_SUFFIX}")):
        path.unlink()


def project_in(data: bytes) -> tuple[Project, str]:
    """From its JSON, with its stamp."""
    values = parsed_object(data, what="studio project", newest_format=project_format.FORMAT)
    return project_from(values), str(values.get("stamp", ""))


def project_bytes(project: Project, stamp: str = "") -> bytes:
    data = json.dumps(project_values(project) | {"stamp": stamp}).encode()
    if len(data) > project_format.MOST_BYTES:
        raise MosaicError(f"the project is over the limit of {project_format.MOST_BYTES >> 20} MB")
    return data


def _read(path: Path) -> StoredProject:
    data = read_bytes(path, most_bytes=project_format.MOST_BYTES)
    with about(path):
        return StoredProject(path.name.partition(".")[0], *project_in(data), path.stat().st_mtime)


def _write(path: Path, project: Project, stamp: str) -> None:
    with whole_file(path, overwrite=True) as file:
        file.write(project_bytes(project, stamp))


def _stamp_at(path: Path) -> str:
    try:
        return _read(path).stamp if path.exists() else ""
    except MosaicError:
        return "unreadable:"  # no tab has seen this, so the file is never replaced


def _tab_of(stamp: str) -> str:
    return stamp.partition(":")[0]


def _is_old(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > KEEP_DELETED_S
