"""Mosaic re-sings a guide vocal with the pulses of another voice.

The names in ``__all__`` are the public interface; everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mosaic.errors import MosaicError
from mosaic.settings import Settings

if TYPE_CHECKING:
    from mosaic.api import convert, convert_file, retouch, retouch_file, say, sing, transcribe
    from mosaic.library.opening import build_library, open_library
    from mosaic.library.record import Library
    from mosaic.live.stream import Stream

__version__ = "0.1.0"
__all__ = [
    "Library",
    "MosaicError",
    "Settings",
    "Stream",
    "build_library",
    "convert",
    "convert_file",
    "open_library",
    "retouch",
    "retouch_file",
    "say",
    "sing",
    "transcribe",
]

# Imported on first use, so that `mosaic --help` does not wait for numba.
_HOMES = {
    "Library": "mosaic.library.record",
    "Stream": "mosaic.live.stream",
    "build_library": "mosaic.library.opening",
    "convert": "mosaic.api",
    "convert_file": "mosaic.api",
    "open_library": "mosaic.library.opening",
    "retouch": "mosaic.api",
    "retouch_file": "mosaic.api",
    "say": "mosaic.api",
    "sing": "mosaic.api",
    "transcribe": "mosaic.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mosaic' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
