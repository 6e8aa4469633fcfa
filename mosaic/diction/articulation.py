"""From timed phones, a pitch and a level to a Performance."""

from collections.abc import Sequence

import numpy as np

from mosaic.analysis.envelope import POINTS, cosine_basis, levelled, tilted
from mosaic.analysis.level import STEPS, at_steps, split_level
from mosaic.diction.phones import (
    BREATH,
    PAUSE,
    SONORANTS,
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
    SWAY,
    VOICED,
    VOICING,
    WIDTH,
    Sound,
)
from mosaic.diction.table import Table, table_of
from mosaic.diction.units import Inventory
from mosaic.dsp.frames import FRAME_RATE, SILENCE_DB, WIDE_RATE, to_db, to_power
from mosaic.dsp.tracks import between, in_runs
from mosaic.library.record import Library
from mosaic.performance.edits import SINGABLE_HZ
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

_LOUD_DB = -22.0  # of a vowel, against full scale, where nothing is marked
_BREATH_DB = -21.0
_EVEN = 0.35  # of a vowel's own loudness is taken out, so that the written dynamics lead
_EFFORT = 0.25  # dB of tilt for each dB of level: a soft voice is duller (Macon 5.3.4)

# Into and out of a pause, sound passes three levels at these distances: a quick drop, a room's
# tail, and silence. A recording has no edge as sharp as a plain cut.
_DECAY_S = (0.03, 0.2, 0.25)
_RISE_S = (0.02, 0.1, 0.12)
_DROP_DB, _DROPPED_DB, _TAIL_DB = 28.0, -45.0, -60.0

# Consonants pull the pitch about. This far inside a vowel, only a share of that is left.
_SWAY_S = 0.05
_HELD_SWAY = 0.6

_TIMBRE_TERMS = 12
_VOICED_SHARE = 0.5
_SHORTEST_FRAMES = 2


def articulate(
    segments: Sequence[Segment],
    semitones: Floats,
    level_db: Floats,
    library: Library,
    *,
    sway: Floats | float = 1.0,
    transpose: float = 0.0,
) -> Performance:
    """Phones in order of time, on a pitch and a level for each frame; a plain vowel has 0 dB.

    ``sway`` scales the consonants' pull on the pitch. ``transpose`` says where the pitch will be
    moved to, and only helps to choose the units.
    """
    count = len(semitones)
    segments = with_pauses(segments, count / FRAME_RATE)
    middles = np.array([segment.start_s + segment.end_s for segment in segments]) / 2 * FRAME_RATE
    sounds, rate = _sounds(segments, between(semitones, middles) + transpose, library)
    times_s, rows = _keyframes(segments, sounds)

    frames = between(rows, np.interp(np.arange(count) / FRAME_RATE, times_s, range(len(rows))))
    fine_db = np.interp(np.arange(count * STEPS) / (STEPS * FRAME_RATE), times_s, rows[:, LEVEL])
    own_db, detail_db = split_level(to_power(fine_db + at_steps(level_db) + _LOUD_DB))
    semitones = semitones + sway * frames[:, SWAY]
    pitch_hz = np.clip(440 * 2 ** ((semitones - 69) / 12), *SINGABLE_HZ)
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
        is_recorded=False,
        sample_count=(count - 1) * rate // FRAME_RATE,
    )


def _sounds(
    segments: Sequence[Segment], semitones: Floats, library: Library
) -> tuple[list[Sound | None], int]:
    """The singer's own phones, or else the tables'; and the lowest rate of any recording used."""
    inventory = Inventory(library)
    units = inventory.choose(segments, semitones)
    wanting = {s.phone for s, unit in zip(segments, units, strict=True) if not unit}
    languages = set(map(language_of, wanting - {PAUSE, BREATH}))
    # One guide must be one voice, since it is adapted to the library as a whole.
    is_mixed = len(languages) + any(unit and unit[0].phone != BREATH for unit in units) > 1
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
        # The table's speaker creaks before a pause, which would cost "moon" the end of its tune.
        if phone in VOWELS or (phone in SONORANTS and before in SONORANTS):
            sound.rows[:, VOICED] = 1
        if phone in VOWELS:
            _steady(sound, end_s - start_s)
        elif phone == BREATH:
            _breathe(sound)
        sounds.append(sound)
    return sounds, min((table_of(each).rate for each in languages), default=WIDE_RATE)


def _steady(vowel: Sound, duration_s: float) -> None:
    inside_s = np.minimum(vowel.times_s, duration_s - vowel.times_s)
    vowel.rows[:, SWAY] *= np.interp(inside_s, (0, min(_SWAY_S, duration_s / 4)), (1, _HELD_SWAY))
    vowel.rows[:, LEVEL] -= _EVEN * np.median(vowel.rows[:, LEVEL])


def _breathe(breath: Sound) -> None:
    swell = np.hanning(len(breath.rows) + 2)[1:-1]
    breath.rows[:, VOICED] = breath.rows[:, VOICING] = 0
    breath.rows[:, LEVEL] = _BREATH_DB + to_db(swell)


def _towards(table: Table, library: Library) -> Floats:
    """The broad difference between the table's vowels and the library's."""
    vowels = [rows[:, ENVELOPE] for phone, rows in table.entries.items() if phone in VOWELS]
    apart_db = library.timbre.envelope_mean_db[1] - np.mean(vowels, axis=(0, 1))
    basis = cosine_basis(POINTS)[:, :_TIMBRE_TERMS]
    return apart_db @ basis @ basis.T


def _keyframes(
    segments: Sequence[Segment], sounds: Sequence[Sound | None]
) -> tuple[Floats, Floats]:
    """All the rows in order of time. Sound dies away into a pause, and rises out of it."""
    times_s, rows = [], []
    for number, (segment, sound) in enumerate(zip(segments, sounds, strict=True)):
        if sound:
            times_s.append(segment.start_s + sound.times_s)
            rows.append(sound.rows)
            continue
        if number and (last := sounds[number - 1]):
            after_s, dying = _fade(last.rows[-1], _DECAY_S, 0.6 * segment.duration_s)
            times_s.append(segment.start_s + after_s)
            rows.append(dying)
        if number + 1 < len(sounds) and (coming := sounds[number + 1]):
            before_s, rising = _fade(coming.rows[0], _RISE_S, 0.35 * segment.duration_s)
            times_s.append(segment.end_s - before_s[::-1])
            rows.append(rising[::-1])
    if not rows:
        return _fade(float32(SILENCE_DB * np.eye(WIDTH)[LEVEL]), _DECAY_S, 1)
    return np.concatenate(times_s), np.concatenate(rows)


def _fade(row: Floats, times_s: tuple[float, ...], room_s: float) -> tuple[Floats, Floats]:
    """Rows that fade from ``row``, as far as there is room, and their distances from it."""
    reached_s = np.minimum(times_s, room_s)
    rows = np.tile(row, (len(reached_s), 1))
    dropped_db = max(row[LEVEL] - _DROP_DB, _DROPPED_DB)
    levels_db = np.minimum.accumulate([row[LEVEL], dropped_db, _TAIL_DB, SILENCE_DB])
    rows[:, LEVEL] = np.interp(reached_s, (0, *times_s), levels_db)
    rows[:, VOICED] = 0
    return reached_s, rows
