"""How numba compiles the kernels, and how it keeps them. It is slow to import."""

import contextlib
import functools
import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from mosaic.system.files import can_write_in
from mosaic.system.folders import cache_folder
from mosaic.system.kernels import on_first_compilation

_OPTIONS = {
    "nogil": True,  # so that threads run kernels side by side
    # Enough freedom to vectorise sums, while infinities still compare as they should.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",  # a division is not checked for zero, which would stop vectorising
    "forceinline": True,  # a small kernel costs no call in another's loop
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C, so that code is not compiled
}


def called_from_python(function: Callable[..., Any]) -> Any:
    """A dispatcher whose machine code is kept on disk."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # with nowhere to keep it, compile every time
        _choose_cache_folder()
        dispatcher._cache = _FaultTolerantCache(function)
    return dispatcher


def called_from_kernels(function: Callable[..., Any]) -> Any:
    """A dispatcher with no code to unpack Python's arguments, which is slow to compile."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function)


@functools.cache
def _choose_cache_folder() -> None:
    """numba would try the install's folder with ``TemporaryFile``, which can spin on Windows."""
    config: Any = numba.config
    usual_folder = Path(config.CACHE_DIR or Path(__file__).parent / "__pycache__")
    if not can_write_in(usual_folder):
        config.CACHE_DIR = str(cache_folder() / "kernels")


class _ChecksummedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with a checksum, since a damaged byte of it would crash the process."""

    def reduce(self, result: Any) -> Any:
        payload = super().reduce(result)
        return _checksum(payload), payload

    def rebuild(self, context: Any, stored: Any) -> Any:
        checksum, payload = stored
        if checksum != _checksum(payload):
            raise ValueError("damaged kernel")
        return super().rebuild(context, payload)


class _FaultTolerantCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that is damaged or full costs a compilation, and nothing else."""

    _impl_class = _ChecksummedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own loads the whole compiler first, a tenth of a song's conversion.
            rtsys.initialize(context)
            result = self._load_overload(signature, context)
            # Two processes that save at once can leave one's code under the other's types.
            has_right_types = result and result.signature.args == tuple(signature)
            return result if has_right_types else None
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


def _checksum(value: Any) -> int:
    """Of all the bytes in nested tuples."""
    if isinstance(value, tuple):
        return zlib.crc32(repr([_checksum(part) for part in value]).encode())
    return zlib.crc32(value) if isinstance(value, bytes) else 0


@functools.cache
def _announce_once() -> None:
    logging.getLogger("mosaic").info("compiling for this machine; later runs start at once")
    for listener in on_first_compilation:
        listener()


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("mosaic."):
            _announce_once()

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileListener())
