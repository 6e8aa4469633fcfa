"""The whole song: the new voice in the old one's place, over the backing."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mosaic.audio.channels import to_stereo
from mosaic.audio.limits import BACKING_RANGE_DB
from mosaic.audio.reading import Recording
from mosaic.errors import MosaicError
from mosaic.mixing import backing
from mosaic.mixing.headroom import make_headroom
from mosaic.system.arrays import Floats

_MOST_GAIN_DB = 20.0  # a voice that is further under the guide was gated or silenced on purpose


@dataclass(frozen=True)
class Remix:
    """Where to write the whole song, and what to put under the voice."""

    output: Path
    backing: tuple[Path, ...]
    backing_db: float | tuple[float, ...] = 0.0  # one for all the files, or one for each

    def __post_init__(self) -> None:
        lowest_db, highest_db = BACKING_RANGE_DB
        levels_db = self.backing_db if isinstance(self.backing_db, tuple) else (self.backing_db,)
        for level_db in levels_db:
            if not (isinstance(level_db, numbers.Real) and lowest_db <= level_db <= highest_db):
                raise MosaicError(
                    f"backing_db must be a number from {lowest_db} to {highest_db}, "
                    f"not {level_db!r}"
                )
        if isinstance(self.backing_db, tuple) and len(levels_db) != len(self.backing):
            raise MosaicError(
                f"backing_db has {len(levels_db)} levels for {len(self.backing)} backing files"
            )


def matching_gain_db(voice: Recording, guide: Recording) -> float:
    """The gain that makes the new voice as loud as the guide was; 0 if either is silent."""
    from mosaic.mixing.loudness import loudness_lufs  # scipy.signal is slow to import

    guide_lufs = loudness_lufs(to_stereo(guide.samples), guide.rate)
    voice_lufs = loudness_lufs(to_stereo(voice.samples), voice.rate)
    if math.isinf(guide_lufs) or math.isinf(voice_lufs):
        return 0.0
    return min(guide_lufs - voice_lufs, _MOST_GAIN_DB)


def remixed(
    voice: Recording,
    tracks: Sequence[Recording],
    *,
    voice_db: float,
    backing_db: float | tuple[float, ...],
    transpose: float,
    stretch: float,
) -> tuple[Floats, float]:
    """The song, shaped (count, 2) at the voice's rate, and by how many dB it was lowered.

    It is lowered only so as not to clip. ``transpose``, in semitones, and ``stretch`` are what was
    done to the voice, for the backing to follow.
    """
    levels_db = backing_db if isinstance(backing_db, tuple) else (backing_db,) * len(tracks)
    accompaniment = backing.shifted_and_stretched(
        backing.mixed_down(tracks, levels_db, voice.rate),
        voice.rate,
        semitones=backing.key_change_semitones(transpose),
        stretch=stretch,
    )
    voice_gain = 10 ** (voice_db / 20)
    song = backing.weighted_sum([(to_stereo(voice.samples), voice_gain), (accompaniment, 1.0)])
    return song, make_headroom(song)
