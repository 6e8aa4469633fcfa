"""The mosaic itself: which take, and which moment of it, each stretch came from."""

import csv
import io
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import FRAME_RATE
from mosaic.mixing.record import LibraryLine
from mosaic.system.text import printable

_AUDIBLE_DB = -60.0  # against the loud notes; under this, the renderer fades a gap out
_FORMULA_STARTS = ("=", "+", "-", "@")


class Stretch(NamedTuple):
    """Neighbouring frames of one take. ``page.js`` reads the fields by their order."""

    start_s: float
    end_s: float
    take: int
    take_start_s: float
    mismatch: float


def stretches(line: LibraryLine) -> list[Stretch]:
    """The runs of the path, without those that fall in silence."""
    is_audible = line.performance.relative_db > _AUDIBLE_DB
    is_join = np.diff(line.frames) != 1
    breaks = np.flatnonzero(is_join | np.diff(is_audible)) + 1
    takes = line.library.take_of[line.frames]
    take_times_s = line.library.time_in_take_s(line.frames)
    return [
        Stretch(
            start_s=start / FRAME_RATE,
            end_s=stop / FRAME_RATE,
            take=int(takes[start]),
            take_start_s=float(take_times_s[start]),
            mismatch=float(line.mismatch[start:stop].mean()),
        )
        for start, stop in pairwise([0, *breaks.tolist(), len(is_audible)])
        if is_audible[start]
    ]


def take_names(line: LibraryLine) -> list[str]:
    return [printable(take.name) for take in line.library.takes]


def frames_csv(line: LibraryLine) -> str:
    """One row for each frame of the guide."""
    names = [_as_plain_cell(name) for name in take_names(line)]
    takes = line.library.take_of[line.frames]
    take_times_s = line.library.time_in_take_s(line.frames)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time_s", "take", "take_time_s", "mismatch"])
    for frame, mismatch in enumerate(line.mismatch):
        time_s = frame / FRAME_RATE
        name = names[takes[frame]]
        writer.writerow([f"{time_s:.2f}", name, f"{take_times_s[frame]:.2f}", f"{mismatch:.3f}"])
    return text.getvalue()


def audacity_labels(line: LibraryLine) -> str:
    """One label for each stretch."""
    names = take_names(line)
    return "".join(
        f"{each.start_s:.6f}\t{each.end_s:.6f}\t{names[each.take]} @ {each.take_start_s:.2f} s\n"
        for each in stretches(line)
    )


def _as_plain_cell(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
