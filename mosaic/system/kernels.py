"""The decorator for compiled kernels.

A kernel calls only kernels of its own file, because numba's cache misses edits elsewhere.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mosaic.system.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while infinities still compare as they should.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, cache it on disk, and release the GIL while it runs."""
    compiler = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    try:
        return cast(Function, compiler(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        numba.config.CACHE_DIR = str(cache_folder() / "kernels")
        return cast(Function, compiler(function))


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
