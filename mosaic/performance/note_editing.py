"""A performance with single notes moved, retimed, reshaped or muted."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, SILENCE_DB, frames_between, to_db, to_semitones
from mosaic.dsp.tracks import find_runs, smoothed
from mosaic.performance.edits import (
    pitch_modulations,
    transposed,
    vibrato_envelope,
    with_notes_moved,
)
from mosaic.performance.notes import SungNote, centre_semitones, find_notes
from mosaic.performance.notes_file import NoteEdit
from mosaic.performance.record import Performance
from mosaic.performance.retiming import TimeMap, retimed_by, time_map_of
from mosaic.system.arrays import Floats, float32

_SNAP_FRAMES = 6  # another analysis of one take moves a note's edges by less than this
_ONSET_FRAMES = 20  # the consonants before a note are as a rule shorter, and those after it too
_GAIN_FRAMES = 1.5  # as quick as a change of level can be without a click
_STROKE_GAP_FRAMES = 5  # drawn points that lie further apart belong to two strokes
_STROKE_FADE_FRAMES = 3  # so that the pitch does not step at the end of a stroke
_MIDDLE_C = 60.0  # for an edit in a guide that has no notes
_VIBRATO_HZ = 5.5  # the middle of singers' usual rates
_LOUD_RANGE_DB = 20.0  # frames further under the loud notes add nothing to the loudness


class EditedNote(NamedTuple):
    frames: slice  # of the guide as it was
    semitones: float  # before its move
    edit: NoteEdit | None


@dataclass(frozen=True, eq=False)
class EditedGuide:
    performance: Performance
    notes: list[EditedNote]
    time_map: TimeMap
    gains: Floats  # an amplitude for each frame of the guide as it was


def with_note_edits(
    guide: Performance, edits: Sequence[NoteEdit], notes: Sequence[SungNote] | None = None
) -> EditedGuide:
    """The edited guide, which keeps its length. ``notes`` are the guide's, if already known."""
    if notes is None:
        notes = find_notes(guide.pitch_hz) if edits else []
    all_notes = _laid_over(notes, edits, guide)
    edited = [(SungNote(frames, pitch), edit) for frames, pitch, edit in all_notes if edit]
    time_map = time_map_of(_edge_shifts(all_notes), len(guide))
    if not edited:
        return EditedGuide(guide, all_notes, time_map, np.ones(len(guide)))

    changed = transposed(guide, _shape_semitones(guide, edited))
    moves = [edit.move_semitones for _, edit in edited]
    changed = with_notes_moved(changed, [note for note, _ in edited], moves)
    gains = _gains(guide, all_notes)
    level_db = np.maximum(guide.level_db + to_db(gains**2), SILENCE_DB)
    level_db = np.where(np.isclose(gains, 1), guide.level_db, level_db)
    changed = replace(changed, level_db=float32(level_db), known_loud_db=guide.loud_db)
    changed = replace(changed, before_note_edits=guide)
    return EditedGuide(retimed_by(changed, time_map), all_notes, time_map, gains)


def unused_edit_warnings(edits: Sequence[NoteEdit], guide: Performance) -> list[str]:
    late_count = sum(edit.start_s * FRAME_RATE >= len(guide) for edit in edits)
    return [f"{late_count} of the edited notes lie after the guide's end"] if late_count else []


def _laid_over(
    notes: Sequence[SungNote], edits: Sequence[NoteEdit], guide: Performance
) -> list[EditedNote]:
    """A note for each edit, and what is left of the guide's own notes around them."""
    semitones = to_semitones(guide.pitch_hz.astype(np.float64))
    centres = {(note.frames.start, note.frames.stop): note.semitones for note in notes}
    starts = [note.frames.start for note in notes]

    def centre(span: slice) -> float:
        if (span.start, span.stop) in centres:
            return centres[span.start, span.stop]
        if guide.voiced[span].any():
            return centre_semitones(semitones[span][guide.voiced[span]])
        if not notes:
            return _MIDDLE_C
        previous = max(bisect_left(starts, span.stop) - 1, 0)
        return notes[previous].semitones

    is_taken = np.zeros(len(guide), bool)
    all_notes = []
    for span, edit in _edit_spans(notes, edits, len(guide)):
        is_taken[span] = True
        all_notes.append(EditedNote(span, centre(span), edit))
    for note in notes:
        if not is_taken[note.frames].any():
            all_notes.append(EditedNote(*note, None))
            continue
        for run in find_runs(~is_taken[note.frames]):
            span = slice(note.frames.start + run.start, note.frames.start + run.stop)
            all_notes.append(EditedNote(span, centre(span), None))
    return sorted(all_notes, key=lambda note: note.frames.start)


def _edit_spans(
    notes: Sequence[SungNote], edits: Sequence[NoteEdit], frame_count: int
) -> Iterator[tuple[slice, NoteEdit]]:
    """Each edit's frames, widened over any sliver of a note that would be left beside them."""
    starts = np.array([note.frames.start for note in notes], int)
    stops = np.array([note.frames.stop for note in notes], int)
    spans = [frames_between(edit.start_s, edit.end_s) for edit in edits]
    last_stop = 0
    for number, (span, edit) in enumerate(zip(spans, edits, strict=True)):
        first = starts.searchsorted(span.start, "right") - 1
        last = stops.searchsorted(span.stop)
        start = span.start
        stop = span.stop
        if first >= 0 and start < stops[first] and start - starts[first] <= _SNAP_FRAMES:
            start = int(starts[first])
        if last < len(notes) and starts[last] < stop and stops[last] - stop <= _SNAP_FRAMES:
            stop = int(stops[last])
        limit = spans[number + 1].start if number + 1 < len(spans) else frame_count
        start = max(start, last_stop)
        stop = min(stop, limit, frame_count)
        if start < stop:
            last_stop = stop
            yield slice(start, stop), edit


def _edge_shifts(notes: Sequence[EditedNote]) -> dict[int, float]:
    """In frames, by the frame of each edge. Where two notes touch, a moved edge moves both."""
    shifts = dict[int, float]()
    for frames, _, edit in notes:
        shifts_s = (edit.start_shift_s, edit.end_shift_s) if edit else (0, 0)
        for frame, shift_s in zip((frames.start, frames.stop), shifts_s, strict=True):
            shifts[frame] = round(shift_s * FRAME_RATE) or shifts.get(frame, 0)
    return shifts


def _shape_semitones(guide: Performance, edited: Sequence[tuple[SungNote, NoteEdit]]) -> Floats:
    """What the notes' vibrato and drawn lines add to the pitch. A drawn line has the last word."""
    semitones = to_semitones(guide.pitch_hz)
    changes = np.zeros(len(guide))
    for note, edit in edited:
        change = changes[note.frames]  # a view
        if edit.vibrato != 1:
            for body, modulation in pitch_modulations(guide.part(note.frames)):
                change[body] += (edit.vibrato - 1) * modulation
        if edit.vibrato_cents:
            wave = np.sin(2 * np.pi * _VIBRATO_HZ * np.arange(len(change)) / FRAME_RATE)
            change += edit.vibrato_cents / 100 * vibrato_envelope(len(change)) * wave
        if edit.drawn:
            line, weights = _drawn_line(edit.drawn, note.frames)
            change += weights * (line - semitones[note.frames] - change)
    return changes * guide.voiced


def _drawn_line(points: Sequence[tuple[float, float]], frames: slice) -> tuple[Floats, Floats]:
    """For each frame, the line's pitch, and a weight that fades out beyond each stroke."""
    times_s, pitches = np.array(points).T
    drawn_frames = times_s * FRAME_RATE
    note_frames = np.arange(frames.start, frames.stop)
    padded = np.r_[-np.inf, drawn_frames, np.inf]
    following = padded.searchsorted(note_frames)
    after_frames = note_frames - padded[following - 1]
    before_frames = padded[following] - note_frames
    is_in_stroke = after_frames + before_frames <= _STROKE_GAP_FRAMES
    outside_frames = np.where(is_in_stroke, 0, np.minimum(after_frames, before_frames))
    weights = np.clip(1 - outside_frames / (_STROKE_FADE_FRAMES + 1), 0, 1)
    return np.interp(note_frames, drawn_frames, pitches), weights


def _gains(guide: Performance, notes: Sequence[EditedNote]) -> Floats:
    """An amplitude for each frame. The consonants around a note go with it."""
    gains = np.ones(len(guide))
    stops = [0, *(note.frames.stop for note in notes)]
    starts = [*(note.frames.start for note in notes), len(guide) + _ONSET_FRAMES]
    for number, (frames, _, edit) in enumerate(notes):
        if edit and (edit.is_muted or edit.level_db):
            start = max(frames.start - _ONSET_FRAMES, stops[number])
            next_onset = max(starts[number + 1] - _ONSET_FRAMES, frames.stop)
            stop = min(frames.stop + _ONSET_FRAMES, next_onset)
            gains[start:stop] = 0 if edit.is_muted else 10 ** (edit.level_db / 20)
    return smoothed(gains, _GAIN_FRAMES)


def loudness_change_db(guide: Performance, gains: Floats) -> float:
    """By how much ``EditedGuide.gains`` change the loudness of what is still heard."""
    if np.all(gains == 1):
        return 0.0
    counted = (guide.relative_db > -_LOUD_RANGE_DB) & (gains > 10 ** (-_LOUD_RANGE_DB / 20))
    if not counted.any():
        return float(to_db(np.max(gains, keepdims=True) ** 2)[0])
    power = 10 ** (guide.level_db[counted].astype(np.float64) / 10)
    return float(10 * np.log10(np.average(gains[counted] ** 2, weights=power)))
