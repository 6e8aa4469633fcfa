"""The mosaic itself: which take, and which moment of it, each stretch came from."""

import csv
import io
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import FRAME_RATE
from mosaic.mixing.record import LibraryLine
from mosaic.system.text import printable

_AUDIBLE_DB = -60.0


class Stretch(NamedTuple):
    """Neighbouring frames of one take."""

    start_s: float
    end_s: float
    take: int
    take_start_s: float
    mismatch: float


def stretches(part: LibraryLine) -> list[Stretch]:
    """The runs of the path, without those that fall in silence."""
    audible = part.performance.relative_db > _AUDIBLE_DB
    breaks = np.flatnonzero((np.diff(part.frames) != 1) | np.diff(audible)) + 1
    takes, moments_s = part.library.take_of[part.frames], part.library.moment_s(part.frames)
    return [
        Stretch(
            start / FRAME_RATE,
            stop / FRAME_RATE,
            int(takes[start]),
            float(moments_s[start]),
            float(part.mismatch[start:stop].mean()),
        )
        for start, stop in pairwise([0, *breaks.tolist(), len(audible)])
        if audible[start]
    ]


def take_names(part: LibraryLine) -> list[str]:
    return [printable(take.name) for take in part.library.takes]


def frames_csv(part: LibraryLine) -> str:
    """One row for each frame of the guide."""
    # A spreadsheet would run a name that starts like a formula.
    names = [f"'{n}" if n.lstrip().startswith(tuple("=+-@")) else n for n in take_names(part)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time_s", "take", "take_time_s", "mismatch"])
    takes, moments_s = part.library.take_of[part.frames], part.library.moment_s(part.frames)
    writer.writerows(
        [f"{n / FRAME_RATE:.2f}", names[takes[n]], f"{moments_s[n]:.2f}", f"{mismatch:.3f}"]
        for n, mismatch in enumerate(part.mismatch)
    )
    return text.getvalue()


def audacity_labels(part: LibraryLine) -> str:
    """One label for each stretch."""
    names = take_names(part)
    return "".join(
        f"{each.start_s:.6f}\t{each.end_s:.6f}\t{names[each.take]} @ {each.take_start_s:.2f} s\n"
        for each in stretches(part)
    )
