"""The Library: analysed takes, end to end, with what the search needs to find their frames."""

from collections.abc import Sequence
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
FLOOR_DEPTH_DB = 50.0
# Silence on each side of a take, so that no run or window reaches into the next.
MARGIN_FRAMES = 4

_OUTLIER_ONE_IN = 50  # of the voiced frames, at each end of the range: creaks and tracking slips


class Take(NamedTuple):
    """One recording of a library."""

    name: str
    frame_count: int  # with both margins
    rate: int  # of the file that it came from
    polarity_radians: float  # the mean phase of its pulses; an inverted take is half a turn away
    fingerprint: str = ""  # tells a cache whether the file has changed
    labels: tuple[Label, ...] = ()


class Skipped(NamedTuple):
    name: str
    reason: str


class Tracks(NamedTuple):
    """One row a frame, for one take or for all of them."""

    audio: Ints  # 16-bit at WIDE_RATE, WIDE_HOP samples a row
    pitch_hz: Floats  # 0 where unvoiced
    relative_db: Floats  # the level against its take's loud notes
    aperiodicity: Floats  # from 0 to 1
    onset_offset: Floats  # samples from the frame's centre to its nearest pulse onset
    envelope_db: Floats
    mfcc: Floats
    lpc: Floats

    def section(self, start: int, stop: int) -> "Tracks":
        """Views of these frames."""
        return Tracks._make(track[start:stop] for track in self)


AnalysedTake = tuple[Take, Tracks]


def take_boundaries(takes: Sequence[Take]) -> Ints:
    """Each take's first frame when they lie end to end, and the frame count last."""
    return np.cumsum([0, *(take.frame_count for take in takes)])


class Index(NamedTuple):
    """The frames' search keys, clustered so that a search reads only the nearest clusters."""

    keys: Floats  # one row a frame
    cluster: Ints  # of each frame; -1 below the floor
    centres: Floats  # one row a cluster
    centre_voiced: Ints  # 1 for a cluster of voiced frames, or else 0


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
    "envelope_db": (np.float16, (envelope.GRID_POINTS,)),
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
        # A take has a frame at each end, and so one more frame than it has hops.
        hop_count = sum(take.frame_count - 2 * MARGIN_FRAMES - 1 for take in self.takes)
        return hop_count / FRAME_RATE

    @property
    def frame_count(self) -> int:
        return len(self.tracks.pitch_hz)

    @cached_property
    def pitch_range_hz(self) -> tuple[float, float]:
        """The range that holds all but the highest and lowest 2% of the voiced frames."""
        sung_hz = np.sort(self.tracks.pitch_hz[self.usable & self.voiced])
        outlier_count = len(sung_hz) // _OUTLIER_ONE_IN
        return float(sung_hz[outlier_count]), float(sung_hz[-1 - outlier_count])

    @cached_property
    def usable(self) -> Bools:
        """The frames above the floor, which a search may choose."""
        return self.index.cluster >= 0

    @cached_property
    def voiced(self) -> Bools:
        return self.tracks.pitch_hz > 0

    @cached_property
    def semitones(self) -> Floats:
        """Each frame's pitch as a MIDI note number, or 0 where it is unvoiced."""
        return float32(to_semitones(self.tracks.pitch_hz))

    @cached_property
    def take_starts(self) -> Ints:
        """Each take's first frame, and the frame count last."""
        return take_boundaries(self.takes)

    @cached_property
    def take_of(self) -> Ints:
        """The take that each frame belongs to."""
        return np.repeat(np.arange(len(self.takes), dtype=np.int32), np.diff(self.take_starts))

    @cached_property
    def take_signs(self) -> Floats:
        """+1 or -1 for each take, to give them all the same polarity."""
        radians = np.array([take.polarity_radians for take in self.takes])
        frame_counts = np.diff(self.take_starts)
        # Doubling the angles makes opposite ones agree, so their mean is the axis that they share.
        axis_radians = np.angle(np.exp(2j * radians) @ frame_counts) / 2
        return float32(np.where(np.cos(radians - axis_radians) < 0, -1, 1))

    @cached_property
    def take_bands_hz(self) -> Floats:
        """The highest frequency that each take's sample rate leaves usable."""
        return float32(np.array([envelope.usable_band_hz(take.rate) for take in self.takes]))

    def take_tracks(self, take: int) -> Tracks:
        return self.tracks.section(self.take_starts[take], self.take_starts[take + 1])

    def time_in_take_s(self, frames: Ints) -> Floats:
        """Where frames lie in their own recordings."""
        offsets = frames - self.take_starts[self.take_of[frames]] - MARGIN_FRAMES
        return np.maximum(offsets, 0) / FRAME_RATE
