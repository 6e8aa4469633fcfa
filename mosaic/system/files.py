"""Writing a file so that it appears whole or not at all, and never over an input."""

import contextlib
import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from mosaic.errors import MosaicError, describe


def same_file(one: Path, other: Path) -> bool:
    """Whether two names, through links or not, mean one file, which need not exist yet."""
    if identity := _identity(one):
        return identity == _identity(other)
    return _real_name(one) == _real_name(other)


def check_outputs(outputs: Sequence[Path], inputs: Iterable[Path], *, overwrite: bool) -> None:
    """Fail now, before any work, if an output would land on an input or could not be written."""
    check_inputs_are_safe(outputs, inputs)
    for output in outputs:
        check_writable(output, overwrite=overwrite)


def check_inputs_are_safe(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse a run in which anything would be written over anything that it reads."""
    protected = {_identity(path) for path in inputs} - {None}
    for output in outputs:
        if _identity(output) in protected:
            raise MosaicError(f"{output}: is an input, and inputs are never overwritten")


def _identity(path: Path) -> tuple[int, int] | str | None:
    """Equal for all the names of one file. None if it does not exist."""
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network and cloud drives give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else _real_name(path)


def _real_name(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Fail now, before any work, if ``path`` could not be written. Makes its folder."""
    try:
        if path.exists() and not path.is_file():
            raise MosaicError(f"{path}: is {'a folder' if path.is_dir() else 'not a plain file'}")
        if os.path.lexists(path) and not overwrite:
            raise MosaicError(f"{path}: already exists; --overwrite replaces it")
        _try_writing_in(path.parent)
    except (FileExistsError, NotADirectoryError) as error:
        raise MosaicError(f"{path}: cannot be written: a file stands in for its folder") from error
    except OSError as error:
        raise MosaicError(f"{path}: cannot be written: {describe(error)}") from error


def can_write_in(folder: Path) -> bool:
    """Whether ``folder`` takes new files. Makes it if need be."""
    try:
        _try_writing_in(folder)
    except OSError:
        return False
    return True


def _try_writing_in(folder: Path) -> None:
    """Not with ``TemporaryFile``, which on Windows tries for ever (cpython issue 66305)."""
    folder.mkdir(parents=True, exist_ok=True)
    if nameless := _nameless_file(folder):
        nameless.close()
    else:
        probe = _new_draft_path(folder)
        probe.open("xb").close()
        probe.unlink()


def _new_draft_path(folder: Path) -> Path:
    return folder / f".mosaic-{secrets.token_hex(8)}.partial"


@contextlib.contextmanager
def whole_file(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """A file to write that takes the name ``path`` only when the block ends well."""
    check_writable(path, overwrite=overwrite)
    draft = _new_draft_path(path.parent)
    try:
        nameless = _nameless_file(path.parent)
        with nameless or draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless:
                _link_as(file, draft)
        check_writable(path, overwrite=overwrite)  # another process may have taken the name
        draft.replace(path)
    except OSError as error:
        raise MosaicError(f"{path}: cannot be written: {describe(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_together(files: Mapping[Path, Iterable[bytes | memoryview]], *, overwrite: bool) -> None:
    """No file takes its name until all are on the disk, so a full disk leaves none of them."""
    with contextlib.ExitStack() as drafts:
        for path, pieces in files.items():
            file = drafts.enter_context(whole_file(path, overwrite=overwrite))
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())


def has_contents(path: Path, pieces: Iterable[bytes | memoryview]) -> bool:
    """Whether ``path`` is a file of exactly these bytes."""
    try:
        with path.open("rb") as file:
            return all(file.read(len(piece)) == piece for piece in pieces) and not file.read(1)
    except OSError:
        return False


def _nameless_file(folder: Path) -> BinaryIO | None:
    """Where the system offers one, a file that even a kill cannot leave behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "wb")
    return None


def _link_as(file: BinaryIO, path: Path) -> None:
    """Give a nameless file a name."""
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=descriptors, follow_symlinks=True)
    finally:
        os.close(descriptors)


def fingerprint(path: Path) -> str:
    """Changes with the file, even under a tool that restores its size and modification time."""
    try:
        status = path.stat()
    except OSError:
        return ""
    size_and_times = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return hashlib.sha256(repr(size_and_times).encode()).hexdigest()[:16]
