"""What the page's piano roll shows of the whole song."""

from dataclasses import replace
from typing import Any

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, frames_between, to_power, to_semitones
from mosaic.dsp.tracks import quantile
from mosaic.library.coverage import note_seconds
from mosaic.performance.edits import edited, move_to_key
from mosaic.performance.record import Performance
from mosaic.score.record import ScoreNote
from mosaic.studio.attempt import Attempt
from mosaic.system.text import printable

_LA_PHONES = "[l aa]"  # on the notes that typed lyrics do not reach
_QUIETEST_PEAK_DB = -80.0  # a quieter guide is drawn as the silence that it is
_OUTLINE_POINTS = 1200  # about one for each pixel of the overview


def song_view(attempt: Attempt) -> dict[str, Any]:
    guide = attempt.performance
    sung = edited(guide, replace(attempt.resolved, legato=False), attempt.transpose)
    semitones = to_semitones(sung.pitch_hz).astype(float)
    is_note = sung.voiced & sung.sounding & (sung.fry_hz == 0)
    return attempt.guide.facts() | {
        "durationS": guide.sample_count / guide.rate,
        "levels": _outline(guide),
        "noteSeconds": note_seconds(semitones[is_note]).tolist(),
        "notes": _notes(attempt),
        "curve": np.round(semitones * is_note, 2).tolist(),  # a MIDI number a frame, or 0
        "transpose": attempt.transpose,
    }


def _outline(guide: Performance) -> list[int]:
    """The peak amplitude through the song, in percent."""
    starts = np.unique(np.linspace(0, len(guide) - 1, _OUTLINE_POINTS).astype(int))
    peaks_db = np.maximum.reduceat(guide.level_db, starts)
    full_scale_db = max(float(quantile(peaks_db, 0.99)), _QUIETEST_PEAK_DB)
    amplitudes = to_power(np.minimum(peaks_db - full_scale_db, 0) / 2)
    return np.round(100 * amplitudes).astype(int).tolist()


def _shown_text(note: ScoreNote) -> str:
    """As it would be typed, with a hyphen if its word goes on."""
    if note.text == _LA_PHONES:
        return "la"
    return f"{note.text.rstrip('-')}-" if note.joins else note.text


def _notes(attempt: Attempt) -> list[dict[str, Any]]:
    settings = attempt.resolved
    numbers = {edit.start_s: number for number, edit in enumerate(attempt.project.edits)}
    syllables = {
        frames_between(note.start_s, note.end_s).start: _shown_text(note)
        for note in attempt.analysis.written_notes
    }
    notes = attempt.edited.notes
    edges = np.array([(note.frames.start, note.frames.stop) for note in notes], float)
    moved_edges_s = np.round(attempt.edited.time_map.moved(edges) / FRAME_RATE, 2).tolist()
    found = []
    for (frames, semitones, edit), sung_s in zip(notes, moved_edges_s, strict=True):
        home = semitones + attempt.transpose
        moved = home + (edit.move_semitones if edit else 0)
        tuning = settings.tune_strength * move_to_key(moved, settings.tune) if settings.tune else 0
        typed = edit.text if edit and syllables else None
        found.append(
            {
                "sourceS": (frames.start / FRAME_RATE, frames.stop / FRAME_RATE),
                "sungS": sung_s,
                "home": round(home, 3),
                "tuning": round(tuning, 3),
                "text": printable(syllables.get(frames.start, "") if typed is None else typed),
                "edit": numbers[edit.start_s] if edit else None,
            }
        )
    return found
