"""The Library: analysed takes, end to end, with what the search needs to find their frames."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mosaic.analysis import envelope, lpc, mfcc
from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, to_semitones
from mosaic.library.labels import Label
from mosaic.library.network import Network
from mosaic.library.projection import Projection
from mosaic.library.timbre import Contrast, Timbre
from mosaic.system.arrays import Bools, Floats, Ints, float32

# Quieter frames, against their take's loud notes, are room noise, and are never chosen.
FLOOR_DB = 50.0
# Silence on each side of a take, so that no run or window reaches into the next.
MARGIN_FRAMES = 4


class Take(NamedTuple):
    name: str
    frame_count: int  # with both margins
    rate: int  # of the file that it came from
    polarity_radians: float
    fingerprint: str = ""  # tells a cache whether the file has changed
    labels: tuple[Label, ...] = ()


class Skipped(NamedTuple):
    name: str
    reason: str


class Tracks(NamedTuple):
    """One row a frame, for one take or for all of them."""

    audio: Ints  # 16-bit at WIDE_RATE, WIDE_HOP samples a row
    pitch_hz: Floats
    relative_db: Floats
    aperiodicity: Floats
    onset_offset: Floats  # samples from the frame's centre to its nearest pulse onset
    envelope_db: Floats
    mfcc: Floats
    lpc: Floats


AnalysedTake = tuple[Take, Tracks]


class Index(NamedTuple):
    keys: Floats  # one row a frame
    cluster: Ints  # of each frame; -1 below the floor
    centres: Floats  # one row a cluster
    centre_voiced: Ints


class Encoding(NamedTuple):
    """What a library has learned from one encoder's features."""

    digest: str  # of that encoder's weights
    projection: Projection
    network: Network
    joint_index: Index  # of ``keys.joint_keys``


# The type and row shape of each track, as it is held and stored.
TRACK_LAYOUT: dict[str, tuple[Any, tuple[int, ...]]] = {
    "audio": (np.int16, (WIDE_HOP,)),
    "pitch_hz": (np.float32, ()),
    "relative_db": (np.float32, ()),
    "aperiodicity": (np.float32, ()),
    "onset_offset": (np.float32, ()),
    "envelope_db": (np.float16, (envelope.POINTS,)),
    "mfcc": (np.float32, (mfcc.COEFFICIENTS,)),
    "lpc": (np.float32, (lpc.RESPONSE_TERMS + lpc.ITAKURA_TERMS,)),
}


@dataclass(frozen=True, eq=False, repr=False)
class Library:
    """A voice or an instrument to sing with. Get one from ``open_library`` or ``build_library``.

    Only ``duration_s``, ``pitch_range_hz`` and ``skipped`` are part of the public interface.
    """

    takes: tuple[Take, ...]
    skipped: tuple[Skipped, ...]
    tracks: Tracks
    timbre: Timbre
    contrast: Contrast
    index: Index
    credit: str = ""
    encoding: Encoding | None = None

    def __repr__(self) -> str:
        return f"<Library of {len(self.takes)} recordings, {self.duration_s:.0f} s>"

    @property
    def duration_s(self) -> float:
        return sum(take.frame_count - 2 * MARGIN_FRAMES - 1 for take in self.takes) / FRAME_RATE

    @cached_property
    def pitch_range_hz(self) -> tuple[float, float]:
        """The range that holds all but the highest and lowest 2% of the voiced frames."""
        sung_hz = np.sort(self.tracks.pitch_hz[self.usable & self.voiced])
        return float(sung_hz[len(sung_hz) // 50]), float(sung_hz[-1 - len(sung_hz) // 50])

    @cached_property
    def usable(self) -> Bools:
        return self.index.cluster >= 0

    @cached_property
    def voiced(self) -> Bools:
        return self.tracks.pitch_hz > 0

    @cached_property
    def semitones(self) -> Floats:
        return float32(to_semitones(self.tracks.pitch_hz))

    @cached_property
    def take_starts(self) -> Ints:
        """Each take's first frame, and the frame count last."""
        return np.cumsum([0, *(take.frame_count for take in self.takes)])

    @cached_property
    def take_of(self) -> Ints:
        """The take that each frame belongs to."""
        return np.repeat(np.arange(len(self.takes), dtype=np.int32), np.diff(self.take_starts))

    @cached_property
    def take_signs(self) -> Floats:
        """+1 or -1 for each take, to turn them all the same way up."""
        radians = np.array([take.polarity_radians for take in self.takes])
        axis = np.angle(np.exp(2j * radians) @ np.diff(self.take_starts)) / 2
        return float32(np.where(np.cos(radians - axis) < 0, -1, 1))

    @cached_property
    def take_bands_hz(self) -> Floats:
        return float32(np.array([envelope.usable_band_hz(take.rate) for take in self.takes]))

    def take_tracks(self, take: int) -> Tracks:
        span = slice(self.take_starts[take], self.take_starts[take + 1])
        return Tracks._make(track[span] for track in self.tracks)

    def moment_s(self, frames: Ints) -> Floats:
        """Where frames lie in their own recordings."""
        offsets = frames - self.take_starts[self.take_of[frames]] - MARGIN_FRAMES
        return np.maximum(offsets, 0) / FRAME_RATE
