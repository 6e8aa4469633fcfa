"""Settings of the whole process, which the command may make and a library may not."""

import ctypes
import gc
import os
import sys

# The stages bring their own threads, and BLAS's would compete. It reads these when it loads.
_BLAS_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Importing numba makes many objects and no garbage, so collecting as often as usual is slow.
_ALLOCATIONS_PER_COLLECTION = 200_000
# By default, a thread that is back from a kernel would wait 5 ms for the GIL.
_SWITCH_INTERVAL_S = 0.0003

# Parameters of mallopt, from glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_KEPT_FREE_BYTES = 128 << 20  # trades page faults against idle memory
_LARGEST_HEAP_BLOCK_BYTES = 32 << 20  # the most that glibc allows


def tune_process() -> None:
    """Call it before numpy is imported."""
    for name in _BLAS_THREAD_VARIABLES:
        os.environ[name] = "1"
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    _keep_freed_memory()


def _keep_freed_memory() -> None:
    """glibc gives each freed array back, and new pages then cost a tenth of a conversion."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_HEAP_BLOCK_BYTES)
        mallopt(_M_ARENA_MAX, 1)  # so that what one thread frees, another can use
