"""The analysis of sound that is still coming in.

``performance.analysing`` orders the steps. Here is only what a stream must do differently, because
it sees just a frame ahead: it carries each track's past from block to block, learns the singer and
the room as it goes, and leaves out the steps that need a whole note.
"""

import numpy as np

from mosaic.analysis.cleaning import RumbleFilter
from mosaic.analysis.level import fine_power, split_level
from mosaic.analysis.loudness import CLEAR_APERIODICITY, loud_db
from mosaic.analysis.noise_floor import floor_candidates, noise_floor_db
from mosaic.analysis.pitch import follow_troughs
from mosaic.analysis.refining import refined_pitch
from mosaic.analysis.voicing import (
    band_coherence,
    fully_voiced_coherence,
    smoothed_coherence,
    voicing_degrees,
)
from mosaic.analysis.yin import YinTroughs, find_troughs
from mosaic.dsp.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import gaps_filled
from mosaic.live.rates import Resampler
from mosaic.performance.analysing import run_analysis
from mosaic.performance.blocks import CarriedTrack
from mosaic.performance.record import Performance
from mosaic.performance.statistics import RollingStatistics, Statistic
from mosaic.system.arrays import Bools, Floats, Ints, float32

_HISTORY_FRAMES = 8  # of settled sound, for the widest window

# What a singer is taken for until one is heard: a modest level, and breathier in each higher band.
_INITIAL_LOUD_DB = -25.0
_INITIAL_COHERENCE = float32(np.array([0.95, 0.9, 0.75, 0.55, 0.45]))

# These trade a soft singer who is cut against a room that is sung. They were tuned, not derived.
_SURGE_DB = 3.0  # a note this far over the loud ones is the new measure at once
_NOTE_RANGE_DB = 50.0  # a note further under the loud ones is not the singer's
_LOUDEST_ROOM_DB = -40.0  # a steady sound under this is the room's, however soft the singer is
_ON_FLOOR_DB = 3.0  # within this of the floor, at least half of the power is the room's
_FLOOR_LEARNING_FRAMES = 200  # until then, any soft, low pitch is taken for hum

_MAINS_TOP_HZ = 125.0  # the second harmonic of either mains frequency
_DIGITAL_SILENCE_DB = -120.0  # under any converter's noise

_NOISE_FLOOR = Statistic("the level of the room's noise")
_LOUD_LEVEL = Statistic("the level of the loud notes")
_COHERENCE = Statistic("how well each band repeats within notes")


class StreamAnalyser:
    """Analyses each block's fresh frames: its ``own``, and ``ahead_frames`` that follow them."""

    def __init__(
        self,
        rate: int,
        own: slice,
        ahead_frames: int,
        statistics: RollingStatistics,
        gate_db: float | None,
    ) -> None:
        self._rate = rate
        self._fresh_frames = np.arange(own.stop + ahead_frames - own.start)
        self._rumble_filter = RumbleFilter(rate)
        self._resampler = Resampler(rate, NARROW_RATE)
        self._history = _SampleHistory(rate)
        self._narrow_history = _SampleHistory(NARROW_RATE)
        self._meters = _StreamMeters(own, self._fresh_frames, statistics, gate_db)

    def analyse(self, new_samples: Floats, first_frame: int) -> Performance:
        """The fresh frames, from ``first_frame`` of the stream, now that more samples are in."""
        filtered = self._rumble_filter.process(new_samples)
        oldest_frame = first_frame - _HISTORY_FRAMES
        self._history.advance(filtered, oldest_frame)
        self._narrow_history.advance(self._resampler.process(filtered), oldest_frame)
        self._meters.narrow = self._narrow_history.samples

        stream_centres = (first_frame + self._fresh_frames) * self._rate // FRAME_RATE
        centres = stream_centres - self._history.first_sample
        return run_analysis(self._meters, self._history.samples, self._rate, centres)


class _StreamMeters:
    """The ``Meters`` of a stream. Each is read once a block, and gives its fresh frames."""

    def __init__(
        self, own: slice, fresh_frames: Ints, statistics: RollingStatistics, gate_db: float | None
    ) -> None:
        self.narrow: Floats = np.zeros(0, np.float32)  # from _HISTORY_FRAMES before the fresh ones
        self._centres = (_HISTORY_FRAMES + fresh_frames) * NARROW_HOP
        self._own = own
        self._fresh = slice(own.start, None)
        self._statistics = statistics
        # What the gate shuts out must not become the measure by which it opens.
        self._note_range_db = _NOTE_RANGE_DB if gate_db is None else abs(gate_db)

        self._carried_troughs = [CarriedTrack() for _ in YinTroughs._fields]
        self._carried_pitch = CarriedTrack()
        self._carried_coherence = CarriedTrack()
        self._block_pitch_hz: Floats = np.zeros(0, np.float32)  # with the settled frames
        self._heard_loud_db: float | None = None
        self._heard_frame_count = 0

    def pitch(self) -> tuple[Floats, Floats]:
        """The path is decoded again from the settled troughs on.

        Slides are not mended, since that takes the note after them.
        """
        fresh_troughs = find_troughs(self.narrow, self._centres)
        troughs = YinTroughs._make(
            carried.joined(rows, self._own)
            for carried, rows in zip(self._carried_troughs, fresh_troughs, strict=True)
        )
        coarse = follow_troughs(troughs, self._loud_db)
        fresh = self._fresh
        pitch_hz = refined_pitch(
            self.narrow, self._centres, coarse.pitch_hz[fresh], coarse.interference[fresh]
        )
        self._block_pitch_hz = self._carried_pitch.joined(pitch_hz, self._own)
        return pitch_hz, coarse.aperiodicity[fresh]

    def subharmonics(self, pitch_hz: Floats) -> tuple[Floats, Floats, Ints]:
        """None are found: their window alone is twelve periods long."""
        return pitch_hz, np.zeros(len(pitch_hz), np.float32), np.zeros(len(pitch_hz), np.int8)

    def levels(self, pulses_hz: Floats) -> tuple[Floats, Floats]:
        """The windows reach into the settled frames, so this takes the whole block's pitch."""
        history_hz = self._block_pitch_hz[self._own.start - _HISTORY_FRAMES :]
        level_db, detail_db = split_level(fine_power(self.narrow, history_hz))
        return level_db[_HISTORY_FRAMES:], detail_db[_HISTORY_FRAMES:]

    def fry(self, pitch_hz: Floats, aperiodicity: Floats, level_db: Floats) -> Floats:
        """None is found: it shows only after several of its slow pulses."""
        return np.zeros(len(pitch_hz), np.float32)

    def noise_floor(self, pitch_hz: Floats, level_db: Floats) -> tuple[float, Bools]:
        """Hum counts as part of the floor, and is known by its low pitch.

        A file's is subtracted from the samples, but that takes seconds to find it, and a window
        longer than a stream's whole delay.
        """
        is_candidate = floor_candidates(
            level_db, pitch_hz < _MAINS_TOP_HZ, self._loud_db, _LOUDEST_ROOM_DB
        )
        # Devices start with digital silence, which is under any floor.
        frames = self._own_frames(level_db > _DIGITAL_SILENCE_DB)
        floor_db = self._statistics.latest(
            _NOISE_FLOOR, noise_floor_db, (level_db, is_candidate), frames, -np.inf
        )
        self._heard_frame_count += len(frames)
        is_hum = is_candidate & (pitch_hz > 0)
        if self._heard_frame_count >= _FLOOR_LEARNING_FRAMES:
            is_hum &= level_db < floor_db + _ON_FLOOR_DB
        return floor_db, is_hum

    def loudness(self, pitch_hz: Floats, aperiodicity: Floats, level_db: Floats) -> Floats:
        """It rises at once, and sinks no faster than the rolling statistic forgets."""
        is_note = (pitch_hz > 0) & (aperiodicity < CLEAR_APERIODICITY)
        if self._heard_loud_db is not None:
            is_note &= level_db > self._heard_loud_db - self._note_range_db
        rolling_db = self._statistics.latest(
            _LOUD_LEVEL, loud_db, [level_db], self._own_frames(is_note), None
        )
        if is_note.any():
            surge_db = float(level_db[is_note].max()) - _SURGE_DB
            self._heard_loud_db = max(surge_db, rolling_db or -np.inf)
        return np.full_like(pitch_hz, self._loud_db)

    def voicing(self, pitch_hz: Floats) -> Floats:
        """What counts as fully voiced is learnt from the singing so far."""
        tried_hz = gaps_filled(self._block_pitch_hz)[self._fresh]
        fresh_coherence = band_coherence(self.narrow, self._centres, tried_hz)
        block_coherence = self._carried_coherence.joined(fresh_coherence, self._own)
        coherence = smoothed_coherence(block_coherence)[self._fresh]
        voiced_frames = self._own_frames(pitch_hz > 0)
        fully_voiced = self._statistics.latest(
            _COHERENCE, fully_voiced_coherence, [coherence], voiced_frames, _INITIAL_COHERENCE
        )
        return voicing_degrees(coherence, fully_voiced)

    @property
    def _loud_db(self) -> float:
        return self._heard_loud_db or _INITIAL_LOUD_DB

    def _own_frames(self, is_wanted: Bools) -> list[int]:
        """Without the look-ahead, which the next block measures again."""
        return [frame for frame in range(self._own.stop - self._own.start) if is_wanted[frame]]


class _SampleHistory:
    """The latest samples of a stream, with a second of silence before its start."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self.samples: Floats = np.zeros(rate, np.float32)
        self.first_sample = -rate  # where they start in the stream

    def advance(self, new_samples: Floats, oldest_frame: int) -> None:
        """Add the new samples, and drop those before ``oldest_frame``."""
        first_sample = oldest_frame * self._rate // FRAME_RATE
        kept = self.samples[first_sample - self.first_sample :]
        self.samples = np.concatenate([kept, new_samples])
        self.first_sample = first_sample
