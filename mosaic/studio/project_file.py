"""A project as one file for another machine: a ZIP archive of its JSON and its files."""

import contextlib
import shutil
import zipfile
import zlib
from pathlib import Path

from mosaic.errors import MosaicError, about
from mosaic.studio import project as project_format
from mosaic.studio import temporary
from mosaic.studio.project import KeptFile, Project
from mosaic.studio.project_store import ProjectStore, project_bytes, project_in
from mosaic.studio.temporary import TemporaryFile, TemporaryFiles

SUFFIX = ".mosaicproject"

_PROJECT_MEMBER = "project.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, ValueError)


def write_project_file(project: Project, store: ProjectStore, path: Path) -> None:
    """Every member has the same date, so the same project gives the same file."""
    with zipfile.ZipFile(path, "x") as archive:
        archive.writestr(zipfile.ZipInfo(_PROJECT_MEMBER), project_bytes(project))
        for file in _distinct_files(project):
            member = zipfile.ZipInfo(f"files/{file.key}")
            with store.path_of(file).open("rb") as source, archive.open(member, "w") as copy:
                shutil.copyfileobj(source, copy)


def read_project_file(given: TemporaryFile, store: ProjectStore, files: TemporaryFiles) -> Project:
    """Its files go into the store. Only members that the project names by key are read."""
    with about(given.name):
        try:
            with zipfile.ZipFile(given.path) as archive:
                return _unpacked(archive, store, files)
        except _DAMAGE as error:
            raise MosaicError("is damaged, or is no studio project") from error


def _unpacked(archive: zipfile.ZipFile, store: ProjectStore, files: TemporaryFiles) -> Project:
    project_member = _member(archive, _PROJECT_MEMBER, project_format.MOST_BYTES)
    project, _ = project_in(archive.read(project_member))
    members = {
        file: _member(archive, f"files/{file.key}", temporary.MOST_UPLOAD_BYTES)
        for file in _distinct_files(project)
    }
    if sum(member.file_size for member in members.values()) > temporary.MOST_KEPT_BYTES:
        raise MosaicError(f"unpacks to over the limit of {temporary.MOST_KEPT_BYTES >> 20} MB")
    with contextlib.ExitStack() as kept_so_far:  # a damaged archive leaves none of its files
        for file, member in members.items():
            with archive.open(member) as source:
                unpacked = files.put(file.key, iter(lambda: source.read(1 << 20), b""))
            try:
                if kept_so_far.enter_context(store.keeping(unpacked)).key != file.key:
                    raise MosaicError(f"its copy of {file.name} is damaged")
            finally:
                files.drop(unpacked)
    return project


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> zipfile.ZipInfo:
    member = archive.getinfo(name)
    # Only these two methods stop unpacking at the size that the archive states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(name)
    if member.file_size > most_bytes:
        raise MosaicError(f"holds a file of over the limit of {most_bytes >> 20} MB")
    return member


def _distinct_files(project: Project) -> list[KeptFile]:
    return list({file.key: file for file in project.files}.values())
