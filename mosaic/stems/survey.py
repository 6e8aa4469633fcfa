"""Where the lead sings in a stem, and what is heard where it does not.

Each threshold weighs soft singing that is lost against backing or reverb that is taken for the
lead. They were tuned on the benchmark recordings.
"""

from dataclasses import dataclass

import numpy as np

from mosaic.analysis.envelope import GRID_HZ
from mosaic.dsp.frames import to_db, to_power, to_semitones
from mosaic.dsp.tracks import dilated, quantile, runs_with, smoothed, without_short_runs
from mosaic.performance.record import Performance
from mosaic.stems.reverb import DIGITAL_SILENCE, Reverb, fit_reverb
from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.threads import by_blocks

# About an octave each: wide enough to hold a harmonic, and a room's decay changes little in one.
_BAND_EDGES_HZ = np.array([0, 450, 900, 1800, 3600, 8000])
BAND_CENTRES_HZ = (_BAND_EDGES_HZ[1:] + _BAND_EDGES_HZ[:-1]) / 2
_IS_IN_BAND = np.digitize(GRID_HZ, _BAND_EDGES_HZ)[:, None] == np.arange(1, len(_BAND_EDGES_HZ))
_BAND_WEIGHTS = float32(np.gradient(GRID_HZ)[:, None] * _IS_IN_BAND)  # integrate an envelope

_LOWEST_DB = -150  # keeps float32 powers clear of underflow
_POWER_SIGMA_FRAMES = 1.0
_LEVEL_SIGMA_FRAMES = 2.0

# The lead's notes.
_LOUD_DB = -11.0  # against the loud notes; a separator leaves the backing further down
_CLEAR_APERIODICITY = 0.1  # under this, a frame has one clear pitch
_CLEAR_QUANTILE = 0.8  # or under that of this share of the loud frames
_LOWEST_PITCH_QUANTILE = 0.02  # the range leaves out stray pitches
_HIGHEST_PITCH_QUANTILE = 0.98
_RANGE_SLACK = 1.2  # about three semitones past the loud notes
# A solo has pauses nearby that lie this far under it, and a backing fills them.
_SOLO_DEPTH_DB = 27.0
_SOLO_DEPTH_OUT_OF_RANGE_DB = 40.0
_NEARBY_FRAMES = 150
_SHORTEST_NOTE_FRAMES = 5
_SHORTEST_SOLO_FRAMES = 25  # a backing seldom holds one clear pitch for so long
_VERSE_SHARE = 0.2  # of the nearby frames, which soft solo notes fill in a quiet verse
_GLIDE_SEMITONES = 1.0  # in a frame; a larger step may be to another source

# Ratios of power. A tail swells and sinks by chance, and backing more so.
_NOTE_OVER_TAIL = 1.8
_SOUND_OVER_TAIL = 3.2
_ALONE_OVER_TAIL = 8.0
_SOUND_OVER_BACKING = 6.0
_ALONE_OVER_BACKING = 40.0
_NOTE_OVER_BACKING_PEAKS = 3.0
_BACKING_PEAK_QUANTILE = 0.95  # of the pauses
_SHORTEST_ALONE_FRAMES = 2

# The pauses.
_SYLLABLE_FRAMES = 20  # a note's consonants lie within this
_CLOSURE_FRAMES = 6  # and a stop's silence is no longer than this
_FEWEST_PAUSE_FRAMES = 20  # to tell music from noise
_MOST_TAIL_IN_PAUSE = 0.2  # of its power
_NOISE_APERIODICITY = 0.52  # pauses that are more periodic than this hold music
_NOISE_FLOOR_QUANTILE = 0.02
_LOUDEST_PAUSE = 4.0  # times the typical one's power; louder frames may be breaths


@dataclass(frozen=True)
class Survey:
    """Powers are shaped (frames, bands), with the loud notes at 1."""

    power: Floats
    reverb: Reverb
    tail: Floats  # the part of ``power`` that the reverb explains
    notes_hz: Floats  # the pitch of the lead's notes, and 0 elsewhere
    is_pause: Bools  # frames that hold only the backing or the room's noise
    has_music: bool  # in the pauses, and not just noise

    @property
    def is_note(self) -> Bools:
        return self.notes_hz > 0

    @property
    def backing_power(self) -> Floats:
        """The mean of the pauses, shaped (bands,)."""
        pause_count = max(float(self.is_pause.sum()), 1)
        return self.power[self.is_pause].sum(axis=0) / np.float32(pause_count)

    @property
    def is_lead(self) -> Bools:
        """The notes, the sounds that touch them, and breaths or whispers that stand out alone."""
        power = smoothed(self.power, _POWER_SIGMA_FRAMES)
        tail = smoothed(self.tail, _POWER_SIGMA_FRAMES)
        backing = self.backing_power
        excess = power - _ALONE_OVER_BACKING * backing - _ALONE_OVER_TAIL * tail
        is_certain = self.is_note | without_short_runs(
            excess.sum(axis=1) > 0, _SHORTEST_ALONE_FRAMES
        )
        has_sound = (power > _SOUND_OVER_BACKING * backing + _SOUND_OVER_TAIL * tail).any(axis=1)
        is_possible = is_certain | (has_sound & dilated(is_certain, _SYLLABLE_FRAMES))
        is_gap = without_short_runs(~is_possible, _CLOSURE_FRAMES + 1)
        return runs_with(~is_gap, is_certain)


def survey_of(stem: Performance) -> Survey:
    relative_db = np.maximum(stem.level_db - stem.loud_db.max(), _LOWEST_DB)
    power = by_blocks(lambda span: to_power(stem.envelope_db[span]) @ _BAND_WEIGHTS, len(stem))
    power *= to_power(relative_db)[:, None]
    reverb = fit_reverb(power)
    tail = reverb.tail(power)

    total_power = smoothed(power.sum(axis=1), _POWER_SIGMA_FRAMES)
    total_tail = smoothed(tail.sum(axis=1), _POWER_SIGMA_FRAMES)
    over_tail = total_power / (total_tail + np.float32(1e-20))
    level_db = to_db(smoothed(total_power, _LEVEL_SIGMA_FRAMES))
    is_loud = relative_db > _LOUD_DB
    is_note = _note_frames(stem, is_loud, level_db, over_tail)

    is_near_singing = dilated(
        is_note | without_short_runs(is_loud, _SHORTEST_NOTE_FRAMES), _SYLLABLE_FRAMES
    )
    is_past_tail = over_tail * _MOST_TAIL_IN_PAUSE > 1
    is_pause = (total_power > DIGITAL_SILENCE) & ~is_near_singing & is_past_tail
    has_music = _is_music(stem.aperiodicity[is_pause])
    if has_music:
        is_note &= _phrases_over_backing(is_note, is_loud, is_pause, total_power)
    if is_pause.any():
        typical_power = _typical_pause_power(total_power, is_pause, has_music)
        is_pause &= total_power < _LOUDEST_PAUSE * typical_power
    notes_hz = np.where(is_note, stem.pitch_hz + stem.fry_hz, 0)
    return Survey(power, reverb, tail, notes_hz, is_pause, has_music)


def _is_music(aperiodicity: Floats) -> bool:
    if len(aperiodicity) < _FEWEST_PAUSE_FRAMES:
        return False
    return bool(quantile(aperiodicity, 0.5) < _NOISE_APERIODICITY)


def _phrases_over_backing(is_note: Bools, is_loud: Bools, is_pause: Bools, power: Floats) -> Bools:
    """Where the backing breaks off, its own notes stand out as a soft solo would."""
    backing_peak = quantile(power[is_pause], _BACKING_PEAK_QUANTILE)
    is_over_backing = power > _NOTE_OVER_BACKING_PEAKS * backing_peak
    is_in_phrase = dilated(is_note, _CLOSURE_FRAMES)
    return runs_with(is_in_phrase, is_note & (is_loud | is_over_backing))


def _typical_pause_power(power: Floats, is_pause: Bools, has_music: bool) -> Floats:
    if has_music:
        return quantile(power[is_pause], 0.5)
    # Breath and whisper are the singer's, so with no music only the quietest frames count.
    return quantile(power[power > DIGITAL_SILENCE], _NOISE_FLOOR_QUANTILE)


def _note_frames(stem: Performance, is_loud: Bools, level_db: Floats, over_tail: Floats) -> Bools:
    """Loud notes, soft ones that are plainly a solo, and what goes on from those without a step."""
    is_clear = _clear_frames(stem, is_loud)
    is_in_range = _frames_in_range(stem.pitch_hz, stem.pitch_hz[is_clear & is_loud])
    is_solo = _solo_frames(level_db, is_clear, is_in_range)
    is_loud = is_loud | (is_in_range & _loud_frames_of_quiet_verses(level_db, is_loud, is_solo))

    is_direct = (stem.voiced | (stem.fry_hz > 0)) & (over_tail > _NOTE_OVER_TAIL)
    is_onset = over_tail > np.where(is_loud, _SOUND_OVER_TAIL, _ALONE_OVER_TAIL)
    is_candidate = without_short_runs(is_direct & (is_loud | is_solo), _SHORTEST_NOTE_FRAMES)
    is_note = runs_with(is_candidate, is_onset)
    steps_semitones = np.abs(np.diff(to_semitones(stem.pitch_hz), prepend=0))
    is_glide = is_direct & is_in_range & (steps_semitones < _GLIDE_SEMITONES)
    return is_note | runs_with(is_glide, is_note)


def _clear_frames(stem: Performance, is_loud: Bools) -> Bools:
    """In a room even the loud notes are unclear, and a soft one cannot be asked for more."""
    loud_aperiodicity = np.append(stem.aperiodicity[stem.voiced & is_loud], 0)  # never empty
    usual_aperiodicity = float(quantile(loud_aperiodicity, _CLEAR_QUANTILE))
    return stem.voiced & (stem.aperiodicity < max(_CLEAR_APERIODICITY, usual_aperiodicity))


def _frames_in_range(pitch_hz: Floats, lead_hz: Floats) -> Bools:
    if not len(lead_hz):
        return pitch_hz > 0
    lowest_hz = quantile(lead_hz, _LOWEST_PITCH_QUANTILE) / _RANGE_SLACK
    highest_hz = quantile(lead_hz, _HIGHEST_PITCH_QUANTILE) * _RANGE_SLACK
    return (pitch_hz > lowest_hz) & (pitch_hz < highest_hz)


def _solo_frames(level_db: Floats, is_clear: Bools, is_in_range: Bools) -> Bools:
    quietest_nearby_db = -dilated(-level_db, _NEARBY_FRAMES)
    needed_depth_db = np.where(is_in_range, _SOLO_DEPTH_DB, _SOLO_DEPTH_OUT_OF_RANGE_DB)
    stands_out = is_clear & (level_db - quietest_nearby_db > needed_depth_db)
    return stands_out | without_short_runs(is_clear & is_in_range, _SHORTEST_SOLO_FRAMES)


def _loud_frames_of_quiet_verses(level_db: Floats, is_loud: Bools, is_solo: Bools) -> Bools:
    """Where soft solo notes are many, they are a quiet verse, which has loud notes of its own."""
    is_soft_solo = is_solo & ~is_loud
    verse_db = dilated(np.where(is_soft_solo, level_db, -np.inf), _NEARBY_FRAMES)
    is_in_verse = smoothed(is_soft_solo, _NEARBY_FRAMES / 2) > _VERSE_SHARE
    # Backing would not have let the level fall far under them since the singing began.
    has_begun = np.cumsum(is_loud) > 0
    lowest_so_far_db = np.minimum.accumulate(np.where(has_begun, level_db, np.inf))
    is_in_verse &= verse_db > lowest_so_far_db + _SOLO_DEPTH_DB
    return is_in_verse & (level_db > verse_db + _LOUD_DB)
