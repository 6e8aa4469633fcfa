"""The analysis, of sound that is still coming in.

It takes the steps of ``performance.analysing`` that need no long look ahead, which leaves out the
guide's own growl and fry. How loud the singer and the room are, it learns as it goes.
"""

import numpy as np

from mosaic.analysis.cleaning import RumbleFilter
from mosaic.analysis.envelope import spectral_envelope
from mosaic.analysis.hum import HUM_CUT_DB
from mosaic.analysis.level import (
    FLOOR_BELOW_DB,
    above_floor,
    fine_power,
    noise_floor_db,
    split_level,
)
from mosaic.analysis.loudness import CLEAR_APERIODICITY, loud_db
from mosaic.analysis.pitch import follow_troughs
from mosaic.analysis.refining import refined
from mosaic.analysis.voicing import band_coherence, degrees, steadied, usual_coherence
from mosaic.analysis.yin import YinTroughs, find_troughs
from mosaic.dsp.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import bridged
from mosaic.live.rates import Resampler
from mosaic.performance.blocks import CarriedTrack
from mosaic.performance.record import Performance
from mosaic.performance.statistics import RollingStatistics, Statistic
from mosaic.system.arrays import Bools, Floats, float32

_SOUND_FRAMES = 8  # of settled sound, for the widest window
_FIRST_LOUD_DB = -25.0  # what a singer is taken for until one is heard
_FIRST_COHERENCE = float32(np.array([0.95, 0.9, 0.75, 0.55, 0.45]))
_SURGE_DB = 3.0  # a note this far over the loud ones is the new measure at once
_QUIETEST_NOTE_DB = 50.0
_LOUDEST_ROOM_DB = -40.0  # a steady sound under this is the room's, however soft the singer is
_MAINS_TOP_HZ = 125.0  # the second harmonic of either mains frequency
_FLOOR_MARGIN_DB = 3.0
_DIGITAL_SILENCE_DB = -120.0
_FLOOR_KNOWN_FRAMES = 200  # until then, any soft, low pitch is taken for hum

_NOISE_FLOOR = Statistic("the level of the room's noise")
_LOUD_LEVEL = Statistic("the level of the loud notes")
_COHERENCE = Statistic("how well each band repeats within notes")


class StreamAnalyser:
    """``own`` lies as it does in every block, and ``ahead`` frames follow it."""

    def __init__(
        self,
        rate: int,
        own: slice,
        ahead: int,
        statistics: RollingStatistics,
        gate_db: float | None,
    ) -> None:
        self._rate, self._own, self._statistics = rate, own, statistics
        self._fresh = np.arange(own.stop + ahead - own.start)
        # What the gate shuts out must not become the measure by which it opens.
        self._range_db = _QUIETEST_NOTE_DB if gate_db is None else abs(gate_db)
        self._rumble, self._narrowing = RumbleFilter(rate), Resampler(rate, NARROW_RATE)
        self._samples, self._narrow = _Recent(rate), _Recent(NARROW_RATE)
        self._dips = [CarriedTrack() for _ in YinTroughs._fields]
        self._pitch_hz = CarriedTrack()
        self._coherence = CarriedTrack()
        self._loud_db: float | None = None
        self._floor_frames = 0

    def hear(self, samples: Floats, frame: int) -> Performance:
        """The fresh frames, from number ``frame`` on, now that ``samples`` have come in."""
        samples, own, fresh = self._rumble.process(samples), self._own, slice(self._own.start, None)
        narrow, _ = self._narrow.extended(self._narrowing.process(samples), frame - _SOUND_FRAMES)
        samples, first = self._samples.extended(samples, frame - _SOUND_FRAMES)
        centres, loud = (_SOUND_FRAMES + self._fresh) * NARROW_HOP, self._loud_db or _FIRST_LOUD_DB

        found = zip(self._dips, find_troughs(narrow, centres), strict=True)
        dips = YinTroughs._make(trail.joined(rows, own) for trail, rows in found)
        rough_hz, aperiodicity, crowding = (track[fresh] for track in follow_troughs(dips, loud))
        pitch_hz = refined(narrow, centres, rough_hz, crowding)
        recent_hz = self._pitch_hz.joined(pitch_hz, own)
        levels = split_level(fine_power(narrow, recent_hz[own.start - _SOUND_FRAMES :]))
        level_db, detail_db = (track[_SOUND_FRAMES:] for track in levels)
        level_db, is_room = self._without_room(level_db, pitch_hz, loud)
        pitch_hz[is_room] = 0
        self._learn_loudness(level_db, (pitch_hz > 0) & (aperiodicity < CLEAR_APERIODICITY))

        centres_at_rate = (frame + self._fresh) * self._rate // FRAME_RATE - first
        return Performance(
            pitch_hz=pitch_hz,
            level_db=level_db,
            detail_db=detail_db,
            aperiodicity=aperiodicity,
            voicing=self._voicing(
                band_coherence(narrow, centres, bridged(recent_hz)[fresh]), pitch_hz
            ),
            envelope_db=spectral_envelope(samples, self._rate, pitch_hz, centres_at_rate),
            measured_hz=pitch_hz,
            growl=np.zeros_like(pitch_hz),
            growl_cycle=np.zeros(len(pitch_hz), np.int8),
            fry_hz=np.zeros_like(pitch_hz),
            rate=self._rate,
            sample_count=len(samples),
            known_loud_db=np.full_like(pitch_hz, self._loud_db or _FIRST_LOUD_DB),
        )

    def _own_frames(self, where: Bools) -> list[int]:
        return [n for n in range(self._own.stop - self._own.start) if where[n]]

    def _without_room(
        self, level_db: Floats, pitch_hz: Floats, loud: float
    ) -> tuple[Floats, Bools]:
        """The level less any steady hiss or hum, and the frames whose pitch is only the room's."""
        is_soft = level_db < max(loud - FLOOR_BELOW_DB, _LOUDEST_ROOM_DB)
        could_be = is_soft & (pitch_hz < _MAINS_TOP_HZ)
        # Devices start with digital silence, which is under any floor.
        frames = self._own_frames(level_db > _DIGITAL_SILENCE_DB)
        floor_db = self._statistics.latest(
            _NOISE_FLOOR, noise_floor_db, (level_db, could_be), frames, -np.inf
        )
        self._floor_frames += len(frames)
        is_early = self._floor_frames < _FLOOR_KNOWN_FRAMES
        on_floor = (level_db < floor_db + _FLOOR_MARGIN_DB) | is_early
        hums = could_be & on_floor & (pitch_hz > 0)
        return above_floor(level_db, floor_db) - float32(HUM_CUT_DB * hums), hums

    def _learn_loudness(self, level_db: Floats, clear: Bools) -> None:
        if self._loud_db is not None:
            clear = clear & (level_db > self._loud_db - self._range_db)
        learnt = self._statistics.latest(
            _LOUD_LEVEL, loud_db, [level_db], self._own_frames(clear), None
        )
        if clear.any():
            surge_db = float(level_db[clear].max()) - _SURGE_DB
            # It rises at once, and sinks no faster than the memory forgets.
            self._loud_db = max(surge_db, learnt or -np.inf)

    def _voicing(self, coherence: Floats, pitch_hz: Floats) -> Floats:
        found = steadied(self._coherence.joined(coherence, self._own))[self._own.start :]
        frames = self._own_frames(pitch_hz > 0)
        return degrees(
            found,
            self._statistics.latest(_COHERENCE, usual_coherence, [found], frames, _FIRST_COHERENCE),
        )


class _Recent:
    """The samples of a stream from some frame on, with silence before its start."""

    def __init__(self, rate: int) -> None:
        self._rate, self._first, self._samples = rate, -rate, np.zeros(rate, np.float32)

    def extended(self, samples: Floats, frame: int) -> tuple[Floats, int]:
        """The samples from ``frame`` to the end of these, and the number of the first."""
        first = frame * self._rate // FRAME_RATE
        self._samples = np.concatenate([self._samples[first - self._first :], samples])
        self._first = first
        return self._samples, first
