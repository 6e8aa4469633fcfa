"""From timed phones, a pitch and a level to a Performance."""

from collections.abc import Sequence

import numpy as np

from mosaic.analysis.envelope import GRID_POINTS, cosine_basis, levelled, tilted
from mosaic.analysis.level import STEPS_PER_FRAME, at_fine_steps, split_level
from mosaic.diction.phones import (
    BREATH,
    PAUSE,
    SONORANTS,
    VOWELS,
    Language,
    Segment,
    in_context,
    language_of,
    with_pauses,
)
from mosaic.diction.rows import (
    APERIODICITY,
    ENVELOPE,
    LEVEL,
    MEASURED_HZ,
    MICROPROSODY,
    VOICED,
    VOICING,
    WIDTH,
    Keyframes,
)
from mosaic.diction.table import PhoneTable, table_of
from mosaic.diction.units import Halves, Inventory
from mosaic.dsp.frames import FRAME_RATE, SILENCE_DB, WIDE_RATE, to_db, to_power
from mosaic.dsp.tracks import interpolated_at, without_short_runs
from mosaic.library.record import Library
from mosaic.performance.edits import SINGABLE_RANGE_HZ
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

# The levels, times and shares here were tuned on the benchmark's scores and prose.
_VOWEL_DBFS = -22.0  # where nothing is marked; it leaves headroom for fortissimo
_BREATH_DB = -21.0  # against a vowel
_VOWEL_LEVELLING = 0.35  # of a vowel's own loudness is taken out, so that the written dynamics lead
_TILT_DB_A_DB = 0.25  # of level: a soft voice is duller (Macon 5.3.4)

# A recording has no edge as sharp as a plain cut. So into and out of a pause, sound passes three
# levels at these distances: a quick drop, a room's tail, and silence.
_DECAY_TIMES_S = (0.03, 0.2, 0.25)
_RISE_TIMES_S = (0.02, 0.1, 0.12)
_DROP_DB = 28.0
_DROP_FLOOR_DB = -45.0
_TAIL_DB = -60.0
# The most of a pause that each may take. They sum to under 1, so that they never cross.
_DECAY_SHARE = 0.6
_RISE_SHARE = 0.35

# Consonants pull the pitch about. This far inside a vowel only a share of that is left, so that
# the note is in tune.
_MICROPROSODY_EDGE_S = 0.05
_INNER_MICROPROSODY_SHARE = 0.6

_TIMBRE_TERMS = 12  # cosine terms: enough for a voice's broad colour, and too few for formants
_VOICED_SHARE = 0.5  # a frame is voiced where most of its phone's examples were
_SHORTEST_VOICED_FRAMES = 2  # a single frame would be a click


def articulate(
    segments: Sequence[Segment],
    semitones: Floats,
    level_db: Floats,
    library: Library,
    *,
    microprosody_share: Floats | float = 1.0,
    transpose: float = 0.0,
) -> Performance:
    """Phones in order of time, on a MIDI number and a level for each frame.

    A plain vowel has 0 dB. ``microprosody_share`` scales the consonants' pull on the pitch, in each
    frame or in all. ``transpose`` is the semitones by which the pitch will later be moved, and only
    helps to choose the units.
    """
    frame_count = len(semitones)
    segments = with_pauses(segments, frame_count / FRAME_RATE)
    middles_s = np.array([segment.start_s + segment.end_s for segment in segments]) / 2
    phone_semitones = interpolated_at(semitones, middles_s * FRAME_RATE) + transpose
    phones, rate = _phone_keyframes(segments, phone_semitones, library)
    times_s, rows = _joined(segments, phones)

    frame_times_s = np.arange(frame_count) / FRAME_RATE
    frames = interpolated_at(rows, np.interp(frame_times_s, times_s, range(len(rows))))
    voiced = without_short_runs(frames[:, VOICED] > _VOICED_SHARE, _SHORTEST_VOICED_FRAMES)
    semitones = semitones + microprosody_share * frames[:, MICROPROSODY]
    pitch_hz = np.clip(440 * 2 ** ((semitones - 69) / 12), *SINGABLE_RANGE_HZ)
    tilt_db = float32(_TILT_DB_A_DB * level_db * voiced)

    step_times_s = np.arange(frame_count * STEPS_PER_FRAME) / (STEPS_PER_FRAME * FRAME_RATE)
    fine_db = (
        np.interp(step_times_s, times_s, rows[:, LEVEL]) + at_fine_steps(level_db) + _VOWEL_DBFS
    )
    frame_db, detail_db = split_level(to_power(fine_db))
    return Performance(
        pitch_hz=float32(pitch_hz * voiced),
        level_db=frame_db,
        detail_db=detail_db,
        aperiodicity=float32(frames[:, APERIODICITY].clip(0, 1)),
        voicing=float32(frames[:, VOICING].clip(0, 1)),
        envelope_db=levelled(tilted(frames[:, ENVELOPE], tilt_db)),
        measured_hz=float32(frames[:, MEASURED_HZ] * voiced),
        growl=np.zeros(frame_count, np.float32),
        growl_cycle=np.zeros(frame_count, int),
        fry_hz=np.zeros(frame_count, np.float32),
        rate=rate,
        is_recorded=False,
        sample_count=(frame_count - 1) * rate // FRAME_RATE,
    )


def _phone_keyframes(
    segments: Sequence[Segment], semitones: Floats, library: Library
) -> tuple[list[Keyframes | None], int]:
    """The singer's own phones, or else the tables'; and the lowest rate of any recording used.

    A pause has None.
    """
    inventory = Inventory(library)
    units = inventory.choose(segments, semitones)
    missing = {segment.phone for segment, unit in zip(segments, units, strict=True) if not unit}
    languages = set(map(language_of, missing - {PAUSE, BREATH}))
    corrections_db = _timbre_corrections_db(languages, units, library)

    phones = list[Keyframes | None]()
    for (before, segment, after), unit in zip(in_context(segments), units, strict=True):
        if segment.phone == PAUSE:
            phones.append(None)
            continue
        if unit:
            keyframes = inventory.keyframes(unit, segment.duration_s)
        else:
            language = language_of(segment.phone)
            table = table_of(language)
            keyframes = table.keyframes(before, segment.phone, after, segment.duration_s)
            keyframes.rows[:, ENVELOPE] += corrections_db.get(language, 0)
        _adjust(keyframes, before, segment)
        phones.append(keyframes)
    return phones, min((table_of(language).rate for language in languages), default=WIDE_RATE)


def _timbre_corrections_db(
    languages: set[Language], units: Sequence[Halves | None], library: Library
) -> dict[Language, Floats]:
    """A guide is adapted to the library as a whole, so phones of several voices must match."""
    has_singer = any(unit and unit[0].phone != BREATH for unit in units)
    voice_count = len(languages) + (1 if has_singer else 0)
    if voice_count <= 1:
        return {}
    return {language: _broad_difference_db(table_of(language), library) for language in languages}


def _broad_difference_db(table: PhoneTable, library: Library) -> Floats:
    """From the table's vowels to the library's voiced frames."""
    vowels = [rows[:, ENVELOPE] for phone, rows in table.entries.items() if phone in VOWELS]
    difference_db = library.timbre.envelope_mean_db[1] - np.mean(vowels, axis=(0, 1))
    basis = cosine_basis(GRID_POINTS)[:, :_TIMBRE_TERMS]
    return difference_db @ basis @ basis.T


def _adjust(keyframes: Keyframes, before: str, segment: Segment) -> None:
    phone = segment.phone
    # The table's speaker creaks before a pause, which would cost "moon" the end of its note.
    if phone in VOWELS or (phone in SONORANTS and before in SONORANTS):
        keyframes.rows[:, VOICED] = 1
    if phone in VOWELS:
        _steady_vowel(keyframes, segment.duration_s)
    elif phone == BREATH:
        _shape_breath(keyframes)


def _steady_vowel(vowel: Keyframes, duration_s: float) -> None:
    from_edge_s = np.minimum(vowel.times_s, duration_s - vowel.times_s)
    edge_s = min(_MICROPROSODY_EDGE_S, duration_s / 4)
    shares = np.interp(from_edge_s, (0, edge_s), (1, _INNER_MICROPROSODY_SHARE))
    vowel.rows[:, MICROPROSODY] *= shares
    vowel.rows[:, LEVEL] -= _VOWEL_LEVELLING * np.median(vowel.rows[:, LEVEL])


def _shape_breath(breath: Keyframes) -> None:
    swell = np.hanning(len(breath.rows) + 2)[1:-1]
    breath.rows[:, VOICED] = 0
    breath.rows[:, VOICING] = 0
    breath.rows[:, LEVEL] = _BREATH_DB + to_db(swell)


def _joined(segments: Sequence[Segment], phones: Sequence[Keyframes | None]) -> Keyframes:
    """All the rows in order of time. Sound dies away into a pause, and rises out of it."""
    pieces = list[Keyframes]()
    for before, phone, after, segment in zip(
        [None, *phones], phones, [*phones[1:], None], segments, strict=False
    ):
        if phone:
            pieces.append(Keyframes(segment.start_s + phone.times_s, phone.rows))
            continue
        if before:
            decay = _fade(before.rows[-1], _DECAY_TIMES_S, _DECAY_SHARE * segment.duration_s)
            pieces.append(Keyframes(segment.start_s + decay.times_s, decay.rows))
        if after:
            rise = _fade(after.rows[0], _RISE_TIMES_S, _RISE_SHARE * segment.duration_s)
            pieces.append(Keyframes(segment.end_s - rise.times_s[::-1], rise.rows[::-1]))
    if not pieces:
        silence = float32(SILENCE_DB * np.eye(WIDTH)[LEVEL])
        return _fade(silence, _DECAY_TIMES_S, room_s=1)
    return Keyframes(
        np.concatenate([piece.times_s for piece in pieces]),
        np.concatenate([piece.rows for piece in pieces]),
    )


def _fade(row: Floats, times_s: tuple[float, ...], room_s: float) -> Keyframes:
    """Rows that fade from ``row``, as far as there is room, at their distances from it."""
    reached_s = np.minimum(times_s, room_s)
    dropped_db = max(row[LEVEL] - _DROP_DB, _DROP_FLOOR_DB)
    levels_db = np.minimum.accumulate([row[LEVEL], dropped_db, _TAIL_DB, SILENCE_DB])
    rows = np.tile(row, (len(reached_s), 1))
    rows[:, LEVEL] = np.interp(reached_s, (0, *times_s), levels_db)
    rows[:, VOICED] = 0
    return Keyframes(reached_s, rows)
