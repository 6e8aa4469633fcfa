"""Settings of the whole process, which the command may make and a library may not."""

import ctypes
import gc
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from glibc's malloc.h


def tune_process() -> None:
    """Call it before numpy is imported."""
    # The stages bring their own threads; BLAS's would fight them. It reads this when it loads.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    # Importing numba makes many objects and no garbage; collecting as often as usual is slow.
    gc.set_threshold(200_000)
    # A thread that is back from a kernel would wait 5 ms for the GIL.
    sys.setswitchinterval(0.0003)
    # glibc hands each freed array back to the system, and new pages cost a tenth of a conversion.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_ARENA_MAX, 1)
