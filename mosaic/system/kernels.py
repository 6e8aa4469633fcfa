"""The decorator for compiled kernels.

A kernel calls only kernels of its own file, because numba's cache misses edits elsewhere.
numba is imported when the first one is called, so that files can be read while it loads.
"""

import functools
import importlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Each is called once, when this process first finds that it has to compile.
on_first_compilation: list[Callable[[], None]] = []

_dispatcher_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, cache it on disk, and release the GIL while it runs."""
    return cast(Function, Kernel(function))


def preload_compiler() -> None:
    """Start importing numba on another thread."""
    name = "mosaic.system.compiler"
    threading.Thread(target=importlib.import_module, args=(name,), daemon=True).start()


class Kernel:
    """Stands in for a function until numba is needed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._dispatcher: Any = None
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    @property
    def dispatcher(self) -> Any:
        """numba's object, which holds the machine code for each set of argument types."""
        if self._dispatcher is None:
            from mosaic.system.compiler import called_from_python

            with _dispatcher_lock:
                if self._dispatcher is None:  # or else another thread was first
                    self._dispatcher = called_from_python(self._function)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this where another kernel calls this one."""
        return self._inner_dispatcher._numba_type_

    @functools.cached_property
    def _inner_dispatcher(self) -> Any:
        from mosaic.system.compiler import called_from_kernels

        return called_from_kernels(self._function)
