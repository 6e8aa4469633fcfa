"""Where the lead sings in a stem, and what is heard where it does not."""

from dataclasses import dataclass

import numpy as np

from mosaic.analysis.envelope import GRID_HZ
from mosaic.dsp.frames import to_db, to_power, to_semitones
from mosaic.dsp.tracks import in_runs, quantile, runs_with, smoothed, widened
from mosaic.performance.record import Performance
from mosaic.stems.reverb import Reverb, fit_reverb
from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.threads import by_blocks

_EDGES_HZ = np.array([0, 450, 900, 1800, 3600, 8000])
CENTRES_HZ = (_EDGES_HZ[1:] + _EDGES_HZ[:-1]) / 2
_IN_BAND = np.digitize(GRID_HZ, _EDGES_HZ)[:, None] == np.arange(1, len(_EDGES_HZ))
_BANDS = float32(np.gradient(GRID_HZ)[:, None] * _IN_BAND)

# The lead's notes.
_LOUD_DB = -11.0
_CLEAR_APERIODICITY = 0.1
_CLEAR_SHARE = 0.8
_RANGE_SLACK = 1.2  # about three semitones past the loud notes
_ABOVE_QUIETEST_DB = 27.0
_ABOVE_QUIETEST_OUT_OF_RANGE_DB = 40.0
_NEAR_FRAMES = 150
_NOTE_FRAMES = 5
_SOLO_FRAMES = 25
_VERSE_SHARE = 0.2
_GLIDE_SEMITONES = 1.0  # in a frame

# Ratios of power. A tail swells and sinks by chance, and backing more so.
_NOTE_OVER_TAIL = 1.8
_SOUND_OVER_TAIL = 3.2
_ALONE_OVER_TAIL = 8.0
_SOUND_OVER_BACKING = 6.0
_ALONE_OVER_BACKING = 40.0
_NOTE_OVER_BACKING = 3.0  # over its peaks, which this share of the pauses lies under:
_BACKING_PEAK_SHARE = 0.95

# The pauses.
_SYLLABLE_FRAMES = 20  # a note's consonants lie within this
_CLOSURE_FRAMES = 6  # and a stop's silence is no longer than this
_FEWEST_PAUSE_FRAMES = 20
_MOST_TAIL = 0.2
_NOISE_APERIODICITY = 0.52
_USUAL_PAUSE = 4.0  # times the typical one's power; louder moments may be breaths
_DIGITAL_SILENCE = 1e-9


@dataclass(frozen=True)
class Survey:
    """Powers are shaped (frames, bands), with the loud notes at 1."""

    power: Floats
    reverb: Reverb
    tail: Floats
    notes_hz: Floats  # the pitch of the lead's notes, and 0 elsewhere
    pauses: Bools  # frames that hold only the backing or the room's noise
    tonal: bool  # the pauses hold music, and not just noise

    @property
    def notes(self) -> Bools:
        return self.notes_hz > 0

    @property
    def backing(self) -> Floats:
        return self.power[self.pauses].sum(axis=0) / np.float32(max(float(self.pauses.sum()), 1))

    @property
    def lead(self) -> Bools:
        """The notes, the sounds that touch them, and breaths or whispers that stand out alone."""
        power, tail = smoothed(self.power, 1.0), smoothed(self.tail, 1.0)
        sound = power > _SOUND_OVER_BACKING * self.backing + _SOUND_OVER_TAIL * tail
        alone = power - _ALONE_OVER_BACKING * self.backing - _ALONE_OVER_TAIL * tail
        sure = self.notes | in_runs(alone.sum(axis=1) > 0, 2)
        possible = sure | (sound.any(axis=1) & widened(sure, _SYLLABLE_FRAMES))
        return runs_with(~in_runs(~possible, _CLOSURE_FRAMES + 1), sure)


def survey(stem: Performance) -> Survey:
    relative_db = np.maximum(stem.level_db - stem.loud_db.max(), -150)
    power = by_blocks(lambda span: to_power(stem.envelope_db[span]) @ _BANDS, len(stem))
    power *= to_power(relative_db)[:, None]
    reverb = fit_reverb(power)
    tail = reverb.tail(power)

    total = smoothed(power.sum(axis=1), 1.0)
    over_tail = total / (smoothed(tail.sum(axis=1), 1.0) + np.float32(1e-20))
    loud = relative_db > _LOUD_DB
    notes = _notes(stem, loud, to_db(smoothed(total, 2.0)), over_tail)

    heard = total > _DIGITAL_SILENCE
    sung = widened(notes | in_runs(loud, _NOTE_FRAMES), _SYLLABLE_FRAMES)
    pauses = heard & ~sung & (over_tail * _MOST_TAIL > 1)
    tonal = bool(
        pauses.sum() >= _FEWEST_PAUSE_FRAMES
        and quantile(stem.aperiodicity[pauses], 0.5) < _NOISE_APERIODICITY
    )
    if tonal:
        # Where the backing breaks off, its own notes stand out as a soft solo would.
        over_backing = total > _NOTE_OVER_BACKING * quantile(total[pauses], _BACKING_PEAK_SHARE)
        phrases = widened(notes, _CLOSURE_FRAMES)
        notes &= runs_with(phrases, notes & (loud | over_backing))
    if pauses.any():
        # Breath and whisper are the singer's, so with no music only the quietest moments count.
        typical = quantile(total[pauses], 0.5) if tonal else quantile(total[heard], 0.02)
        pauses &= total < _USUAL_PAUSE * typical
    return Survey(power, reverb, tail, (stem.pitch_hz + stem.fry_hz) * notes, pauses, tonal)


def _notes(stem: Performance, loud: Bools, level_db: Floats, over_tail: Floats) -> Bools:
    """Loud notes, soft ones that are plainly a solo, and what goes on from those without a step."""
    # In a room even the loud notes are unclear, and a soft one cannot be asked for more.
    usual = quantile(np.append(stem.aperiodicity[stem.voiced & loud], 0), _CLEAR_SHARE)
    clear = stem.voiced & (stem.aperiodicity < max(_CLEAR_APERIODICITY, float(usual)))
    in_range = _in_range(stem.pitch_hz, stem.pitch_hz[clear & loud])
    above_quietest_db = level_db + widened(-level_db, _NEAR_FRAMES)
    needed_db = np.where(in_range, _ABOVE_QUIETEST_DB, _ABOVE_QUIETEST_OUT_OF_RANGE_DB)
    solo = (clear & (above_quietest_db > needed_db)) | in_runs(clear & in_range, _SOLO_FRAMES)

    # Where such notes are many, they are a quiet verse, which has loud notes of its own. Backing
    # would not have let the level fall far under them since the singing began.
    verse_db = widened(np.where(solo & ~loud, level_db, -np.inf), _NEAR_FRAMES)
    in_verse = smoothed(solo & ~loud, _NEAR_FRAMES / 2) > _VERSE_SHARE
    lowest_db = np.minimum.accumulate(np.where(np.cumsum(loud) > 0, level_db, np.inf))
    in_verse &= verse_db > lowest_db + _ABOVE_QUIETEST_DB
    loud = loud | (in_verse & in_range & (level_db > verse_db + _LOUD_DB))

    fresh = (stem.voiced | (stem.fry_hz > 0)) & (over_tail > _NOTE_OVER_TAIL)
    begins = over_tail > np.where(loud, _SOUND_OVER_TAIL, _ALONE_OVER_TAIL)
    notes = runs_with(in_runs(fresh & (loud | solo), _NOTE_FRAMES), begins)
    glides = np.abs(np.diff(to_semitones(stem.pitch_hz), prepend=0)) < _GLIDE_SEMITONES
    return notes | runs_with(fresh & in_range & glides, notes)


def _in_range(pitch_hz: Floats, lead_hz: Floats) -> Bools:
    if not len(lead_hz):
        return pitch_hz > 0
    low_hz, high_hz = quantile(lead_hz, 0.02), quantile(lead_hz, 0.98)
    return (pitch_hz > low_hz / _RANGE_SLACK) & (pitch_hz < high_hz * _RANGE_SLACK)
