"""Libraries as a caller gives them: open or by name, and one or several."""

import os
from collections.abc import Sequence

from mosaic.errors import MosaicError
from mosaic.library.opening import open_library
from mosaic.library.record import Library

LibraryOrName = Library | str | os.PathLike[str]
Libraries = LibraryOrName | Sequence[LibraryOrName]


def library_names(libraries: Libraries) -> list[str | os.PathLike[str]]:
    """Of those that are not open yet, whose files no output may replace."""
    return [library for library in _as_list(libraries) if not isinstance(library, Library)]


def open_libraries(libraries: Libraries) -> list[Library]:
    listed = _as_list(libraries)
    if not listed:
        raise MosaicError("no library was given")
    return [each if isinstance(each, Library) else open_library(each) for each in listed]


def _as_list(libraries: Libraries) -> list[LibraryOrName]:
    if isinstance(libraries, Library | str | os.PathLike):
        return [libraries]
    return list(libraries)
