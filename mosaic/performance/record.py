"""The Performance: what a recording did, frame by frame."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mosaic.analysis.loudness import reference_db
from mosaic.dsp.tracks import gaps_filled
from mosaic.performance.statistics import Statistic
from mosaic.system import scratch
from mosaic.system.arrays import Bools, Floats, Ints, float32

SOUNDING_RANGE_DB = 40.0  # under the loud notes, as deep as Fonseca's floor (4.7.3)


class Flaw(Enum):
    """What keeps a recording from being one dry voice."""

    SILENCE = auto()
    FULL_MIX = auto()
    ECHO = auto()
    BACKING = auto()
    REVERB = auto()
    SECOND_VOICE = auto()


@dataclass(frozen=True)
class Performance:
    """Tracks with one row a frame, in the conventions of ``mosaic.dsp.frames``."""

    pitch_hz: Floats
    level_db: Floats
    detail_db: Floats  # (frames, STEPS_PER_FRAME): the level within each frame, relative to it
    aperiodicity: Floats  # from 0 for a frame that repeats exactly, to about 1 for noise
    voicing: Floats  # (frames, bands): from 0 for noise to 1 for voice
    envelope_db: Floats  # (frames, GRID_POINTS)
    measured_hz: Floats  # the pitch at whose harmonics the envelope was measured; no edit moves it
    growl: Floats  # the amplitude of the subharmonics against that of the harmonics
    growl_cycle: Ints  # the pulses after which a growl repeats
    fry_hz: Floats  # the rate of the pulses of vocal fry, which is no pitch; 0 elsewhere
    rate: int  # of the samples, in Hz
    sample_count: int
    flaw: Flaw | None = None
    is_recorded: bool = True  # or else it is synthesised from a score or a text
    known_loud_db: Floats | None = None  # of a part, which is too short to tell by itself
    known_statistics: Mapping[Statistic, Any] | None = None  # likewise
    features: Floats | None = None  # (frames, features), 16-bit: an encoder's, if there is one
    waveform: Ints | None = None  # (frames, WIDE_HOP), 16-bit; only of one dry, unstretched voice
    before_note_edits: "Performance | None" = None  # the whole guide, if single notes were edited

    def __len__(self) -> int:
        return len(self.pitch_hz)

    @cached_property
    def voiced(self) -> Bools:
        return self.pitch_hz > 0

    @cached_property
    def loud_db(self) -> Floats:
        """The level of the loud notes, which is lower in a quiet verse."""
        if self.known_loud_db is not None:
            return self.known_loud_db
        return reference_db(self.level_db, self.voiced, self.aperiodicity)

    @cached_property
    def relative_db(self) -> Floats:
        """The level against the loud notes, which are at 0."""
        return self.level_db - self.loud_db

    @cached_property
    def sounding(self) -> Bools:
        return self.relative_db > -SOUNDING_RANGE_DB

    @cached_property
    def raised_semitones(self) -> Floats:
        """How far edits have moved the pitch up. Noise counts as the notes around it do."""
        is_note = self.voiced & (self.measured_hz > 0)
        if not is_note.any():
            return np.zeros(len(self), np.float32)
        ratios = np.divide(self.pitch_hz, self.measured_hz, np.zeros(len(self)), where=is_note)
        return float32(12 * np.log2(gaps_filled(ratios)))

    def tracks(self) -> dict[str, NDArray[Any]]:
        """Every field that has a row for each frame."""
        values = vars(self)
        return {name: values[name] for name in _FIELD_NAMES if type(values[name]) is np.ndarray}

    def part(self, frames: slice | Ints) -> "Performance":
        """Some of the frames, still judged against the loud notes of the whole."""
        tracks: Any = self.tracks() | {"known_loud_db": self.loud_db}
        return replace(self, **{name: track[frames] for name, track in tracks.items()})

    def at_rate(self, rate: int) -> "Performance":
        """As long, at another sample rate."""
        sample_count = max(1, round(self.sample_count * rate / self.rate))
        return replace(self, rate=rate, sample_count=sample_count)

    def with_pitch(self, pitch_hz: Floats) -> "Performance":
        """With another pitch. A frame that gains one is all voice, and one that loses it noise."""
        voiced = pitch_hz[:, None] > 0
        is_unchanged = voiced == self.voiced[:, None]
        voicing = np.where(is_unchanged, self.voicing, voiced)
        return replace(self, pitch_hz=float32(pitch_hz), voicing=voicing)


_FIELD_NAMES = [field.name for field in fields(Performance)]


def joined(parts: Iterable[Performance]) -> Performance:
    """One part after another, with the last one's other fields. All have the same tracks."""
    joiners = defaultdict[str, scratch.Joiner](scratch.Joiner)
    for part in scratch.releasing_pages(parts):
        for name, track in part.tracks().items():
            joiners[name].add(track)
    tracks: Any = {name: joiner.joined() for name, joiner in joiners.items()}
    return replace(part, **tracks)
