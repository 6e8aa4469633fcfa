"""The decorator for compiled kernels.

A kernel calls only kernels of its own file, because numba's cache misses edits elsewhere.
"""

import contextlib
import functools
import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from mosaic.system.files import can_write_in
from mosaic.system.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while infinities still compare as they should.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, cache it on disk, and release the GIL while it runs."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "forceinline": True}
    compiled: Any = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # with nowhere to keep it, compile every time
        _choose_folder()
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


@functools.cache
def _choose_folder() -> None:
    """numba would try the install's folder with ``TemporaryFile``, which can spin on Windows."""
    config: Any = numba.config
    if not can_write_in(Path(config.CACHE_DIR or Path(__file__).parent / "__pycache__")):
        config.CACHE_DIR = str(cache_folder() / "kernels")


class _CheckedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with a checksum, since a damaged byte of it would crash the process."""

    def reduce(self, result: Any) -> Any:
        payload = super().reduce(result)
        return _checksum(payload), payload

    def rebuild(self, context: Any, stored: Any) -> Any:
        checksum, payload = stored
        if checksum != _checksum(payload):
            raise ValueError("damaged kernel")
        return super().rebuild(context, payload)


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that is damaged or full costs a compilation, and nothing else."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own loads the whole compiler first, a tenth of a song's conversion.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


def _checksum(value: Any) -> int:
    if isinstance(value, tuple):
        return zlib.crc32(repr([_checksum(part) for part in value]).encode())
    return zlib.crc32(value) if isinstance(value, bytes) else 0


@functools.cache
def _announce() -> None:
    logging.getLogger("mosaic").info("compiling for this machine; later runs start at once")


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("mosaic."):
            _announce()

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileListener())
