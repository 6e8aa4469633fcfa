"""A backing track's passage, in step with the voice's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.mixing.backing import read_backing, shifted_and_stretched
from mosaic.studio.project import MOST_BACKING_TRACKS
from mosaic.studio.temporary import with_newest
from mosaic.system.arrays import Floats


class Cut(NamedTuple):
    """Where a passage lies in the song, and what has been done to the voice there."""

    start_s: float
    sample_count: int  # of the voice's passage, so that both loop as one
    rate: int
    semitones: float = 0.0
    stretch: float = 1.0


class BackingTracks:
    """Keeps the tracks of the last project decoded."""

    def __init__(self) -> None:
        self._decoded: dict[Path, Recording] = {}

    def open(self, path: Path) -> Recording:
        if not (track := self._decoded.get(path)):
            (track,) = read_backing([path])
            self._decoded = with_newest(self._decoded, path, track, MOST_BACKING_TRACKS)
        return track

    def keep_only(self, paths: list[Path]) -> None:
        self._decoded = {path: track for path, track in self._decoded.items() if path in paths}

    def passage(self, path: Path, cut: Cut) -> Recording:
        track = self.open(path)
        first = round(cut.start_s * track.rate)
        count = round(cut.sample_count / cut.stretch * track.rate / cut.rate)
        samples = resample(_padded(track.samples[first:], count), track.rate, cut.rate)
        samples = shifted_and_stretched(
            samples, cut.rate, semitones=cut.semitones, stretch=cut.stretch
        )
        return Recording(_padded(samples, cut.sample_count), cut.rate, "FLOAT")


def _padded(stereo: Floats, count: int) -> Floats:
    """Exactly ``count`` samples, with silence after the track's end."""
    return np.pad(stereo[:count], ((0, max(count - len(stereo), 0)), (0, 0)))
