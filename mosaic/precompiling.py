"""Compiling a conversion's later kernels in other processes, while the first does the earlier.

numba compiles one kernel at a time in a process, so a first conversion would leave every core but
one idle. Each helper puts its share into the cache on disk, where the conversion then finds it.
If a helper fails or is late, the conversion compiles the kernel itself.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from typing import Any

from mosaic.system.threads import core_count

_Compilation = tuple[Any, tuple[Any, ...]]  # a kernel, and numba's types for its arguments

_HELPER_COUNT = 2  # one for each list of ``kernels_by_helper``

_helpers: list[subprocess.Popen[bytes]] = []  # holds their pipes open for as long as we run


def start_helpers() -> None:
    """Only a command may call this: a program that imports Mosaic owns its processes."""
    spare_core_count = core_count() - 1
    for number in range(min(spare_core_count, _HELPER_COUNT)):
        # -P keeps the user's working folder out of the helper's imports.
        command = [sys.executable, "-P", "-m", __name__, str(number)]
        with contextlib.suppress(OSError):
            helper = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            _helpers.append(helper)


def kernels_by_helper() -> list[Sequence[_Compilation]]:
    """What each helper compiles, in the order in which a conversion needs it."""
    from numba import types
    from numba.types import boolean, float32, float64, int16, int32, int64

    from mosaic.analysis import envelope, fry, lpc, pitch, pulses, refining, subharmonics
    from mosaic.dsp import periods, tracks
    from mosaic.rendering import train
    from mosaic.selection import blend, neighbours, viterbi

    track = float32[::1]
    table = float32[:, ::1]
    times = float64[::1]
    indices = int64[::1]
    flags = boolean[::1]
    # The fields of these three records, in their order.
    frames = types.NamedTuple([table, table, track, track], viterbi.Frames)
    lattice = types.NamedTuple(
        [frames, frames, flags, int32[::1], int32[:, ::1], int32[::1], table, track, flags,
         track, track, flags],
        viterbi.Lattice,
    )  # fmt: skip
    weights = types.NamedTuple([float64] * 8 + [int64] * 2, viterbi.Weights)
    search = (int64[:, ::1], indices, indices, table, track, table, track, float64, float64)
    late = [
        (refining._refined, (track, indices, track, track)),
        (subharmonics._pitch_synchronous_windows, (track, track, indices, float64)),
        (fry._find_pulses, (track,)),
        (envelope._windowed, (track, indices, track, int64)),
        (envelope._harmonic_envelope_db, (table, float64, track, float64)),
        (viterbi.cheapest_path, (lattice, weights, indices)),
        (pulses._folded, (int16[::1], times, float64[:, ::1], track, int64)),
        (train._pulse_positions, (track, float64, float64)),
        (train._follow_runs, (times, indices, flags, float64, track, track)),
        (periods.play_periods, (table, times, times, times, times, float64, track)),
    ]
    middle = [
        (pitch._decode, (table, track, table)),
        (tracks._gaussian_average, (table, float64, int64, times, flags)),
        (lpc.levinson, (float64[:, ::1],)),
        (blend._descend, (float32[:, :, ::1],)),
        (neighbours._keep_nearest, (*search, int64[:, ::1])),
    ]
    return [late, middle]  # a lone helper takes the late list


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
    os._exit(0)


def _run_helper(number: int) -> None:
    from mosaic.system.process import tune_process

    tune_process()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    for kernel, argument_types in kernels_by_helper()[number]:
        kernel.dispatcher.compile(argument_types)
    os._exit(0)


if __name__ == "__main__":
    _run_helper(int(sys.argv[1]))
