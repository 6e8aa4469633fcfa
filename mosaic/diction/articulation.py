"""From timed phones, a pitch and a level to a Performance."""

from collections.abc import Sequence

import numpy as np

from mosaic.analysis.envelope import POINTS, cosine_basis, levelled, tilted
from mosaic.analysis.frames import FRAME_RATE, SILENCE_DB, WIDE_RATE, to_power
from mosaic.analysis.level import STEPS, at_steps, split_level
from mosaic.analysis.tracks import between, in_runs
from mosaic.diction.phones import (
    BREATH,
    PAUSE,
    VOWELS,
    Segment,
    in_context,
    language_of,
    with_pauses,
)
from mosaic.diction.rows import (
    APERIODICITY,
    ENVELOPE,
    LEVEL,
    MEASURED,
    VOICED,
    VOICING,
    WIDTH,
    Sound,
)
from mosaic.diction.table import Table, table_of
from mosaic.diction.units import Inventory
from mosaic.library.record import Library
from mosaic.performance.edits import SINGABLE_HZ
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

_LOUD_DB = -22.0  # of a vowel, against full scale, where nothing is marked
_BREATH_DB = -32.0
_FADE_S = 0.02
_FADE_DB = 30.0
_JOIN_S = 0.02  # units that were not sung together cross-fade over twice this (Macon 4.3.2)
_TIMBRE_TERMS = 12
_EFFORT = 0.25  # dB of tilt for each dB of level: a soft voice is duller (Macon 5.3.4)
_VOICED_SHARE = 0.5
_SHORTEST_FRAMES = 2


def articulate(
    segments: Sequence[Segment],
    semitones: Floats,
    level_db: Floats,
    library: Library,
    *,
    transpose: float = 0.0,
) -> Performance:
    """Phones in order of time, on a pitch and a level for each frame; a plain vowel has 0 dB.

    ``transpose`` says where the pitch will be moved to, and only helps to choose the units.
    """
    count = len(semitones)
    segments = with_pauses(segments, count / FRAME_RATE)
    middles = np.array([segment.start_s + segment.end_s for segment in segments]) / 2 * FRAME_RATE
    sounds, rate = _sounds(segments, between(semitones, middles) + transpose, library)
    times_s, rows = _keyframes(segments, sounds)
    pitch_hz = np.clip(440 * 2 ** ((semitones - 69) / 12), *SINGABLE_HZ)

    frames = between(rows, np.interp(np.arange(count) / FRAME_RATE, times_s, range(len(rows))))
    fine_db = np.interp(np.arange(count * STEPS) / (STEPS * FRAME_RATE), times_s, rows[:, LEVEL])
    own_db, detail_db = split_level(to_power(fine_db + at_steps(level_db) + _LOUD_DB))
    voiced = in_runs(frames[:, VOICED] > _VOICED_SHARE, _SHORTEST_FRAMES)
    return Performance(
        pitch_hz=float32(pitch_hz * voiced),
        level_db=own_db,
        detail_db=detail_db,
        aperiodicity=float32(frames[:, APERIODICITY].clip(0, 1)),
        voicing=float32(frames[:, VOICING].clip(0, 1)),
        envelope_db=levelled(tilted(frames[:, ENVELOPE], float32(_EFFORT * level_db * voiced))),
        measured_hz=float32(frames[:, MEASURED] * voiced),
        growl=np.zeros(count, np.float32),
        growl_cycle=np.zeros(count, int),
        fry_hz=np.zeros(count, np.float32),
        rate=rate,
        sample_count=(count - 1) * rate // FRAME_RATE,
    )


def _sounds(
    segments: Sequence[Segment], semitones: Floats, library: Library
) -> tuple[list[Sound | None], int]:
    """The singer's own phones, or else the tables', and the lowest rate that any was recorded at."""
    inventory = Inventory(library)
    units = inventory.choose(segments, semitones) if USE_UNITS else [None] * len(segments)
    wanting = {s.phone for s, unit in zip(segments, units, strict=True) if not unit}
    languages = set(map(language_of, wanting - {PAUSE, BREATH}))
    # One guide must be one voice, since it is adapted to the library as a whole.
    is_mixed = len(languages) + any(unit and unit.phone != BREATH for unit in units) > 1
    moves_db = {each: _towards(table_of(each), library) for each in languages if is_mixed}

    sounds = list[Sound | None]()
    for (before, (phone, start_s, end_s), after), unit in zip(
        in_context(segments), units, strict=True
    ):
        if phone == PAUSE:
            sounds.append(None)
            continue
        if unit:
            sound = inventory.sound(unit, end_s - start_s)
        else:
            sound = table_of(language_of(phone)).sound(before, phone, after, end_s - start_s)
            sound.rows[:, ENVELOPE] += moves_db.get(language_of(phone), 0)
        if phone in VOWELS:
            sound.rows[:, VOICED] = 1
        elif phone == BREATH:
            sound.rows[:, VOICED] = sound.rows[:, VOICING] = 0
            sound.rows[:, LEVEL] = _BREATH_DB + 10 * np.log10(np.hanning(len(sound.rows) + 2)[1:-1])
        sounds.append(sound)
    return sounds, min((table_of(each).rate for each in languages), default=WIDE_RATE)


def _towards(table: Table, library: Library) -> Floats:
    """The broad difference between the table's vowels and the library's."""
    vowels = [rows[:, ENVELOPE] for phone, rows in table.entries.items() if phone in VOWELS]
    apart_db = library.timbre.envelope_mean_db[1] - np.mean(vowels, axis=(0, 1))
    basis = cosine_basis(POINTS)[:, :_TIMBRE_TERMS]
    return apart_db @ basis @ basis.T


USE_UNITS = True


def _keyframes(
    segments: Sequence[Segment], sounds: Sequence[Sound | None]
) -> tuple[Floats, Floats]:
    """All the rows in order of time, with a fade into and out of each pause."""
    times_s, rows = [], []
    for number, (segment, sound) in enumerate(zip(segments, sounds, strict=True)):
        if sound:
            times_s.append(segment.start_s + sound.times_s)
            rows.append(sound.rows)
            continue
        fade_s = min(_FADE_S, segment.duration_s / 4)
        if number and (last := sounds[number - 1]):
            times_s.append(segment.start_s + fade_s * np.array([1, 1.5]))
            rows.append(_faded(last.rows[-1]))
        if number + 1 < len(sounds) and (coming := sounds[number + 1]):
            times_s.append(segment.end_s - fade_s * np.array([1.5, 1]))
            rows.append(_faded(coming.rows[0])[::-1])
    if not rows:
        return np.array([0.0, 1.0]), _faded(np.zeros(WIDTH, np.float32))[[1, 1]]
    return np.concatenate(times_s), np.concatenate(rows)


def _faded(row: Floats) -> Floats:
    rows = np.array([row, row])
    rows[:, LEVEL] = row[LEVEL] - _FADE_DB, SILENCE_DB
    rows[:, VOICED] = 0
    return rows
