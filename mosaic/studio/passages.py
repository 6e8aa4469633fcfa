"""A few seconds of a guide, sung as they will be in the whole."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mosaic.advice import Tip, tips
from mosaic.analysis.frames import FRAME_RATE, WIDE_RATE, to_power, to_semitones
from mosaic.analysis.tracks import quantile
from mosaic.audio.reading import Recording
from mosaic.library.coverage import note_seconds
from mosaic.library.record import Library
from mosaic.performance.blocks import LONGEST_BLOCK_FRAMES, blocks_of
from mosaic.performance.edits import edited, move_to_key, with_notes_moved
from mosaic.performance.fit import best_move
from mosaic.performance.key import with_found_key
from mosaic.performance.record import Performance
from mosaic.pipeline import Conversion, resing
from mosaic.report.panels import hummed
from mosaic.selection.pool import Pool
from mosaic.selection.select import singer_statistics
from mosaic.settings import Settings
from mosaic.studio.guides import Analysed, Guide
from mosaic.system.progress import Progress
from mosaic.system.threads import even_blocks

LONGEST_PASSAGE_S = 600

_USUAL_FRAMES = 10 * FRAME_RATE
_SHORTEST_FRAMES = 50
_LEAD_IN_FRAMES = 30
_OUTLINE_POINTS = 900


@dataclass(frozen=True)
class Attempt:
    """All that decides the sound. ``moves`` are semitones, by the first frame of their note."""

    guide: Guide
    analysed: Analysed
    library: Library
    settings: Settings
    moves: Mapping[int, float]

    @functools.cached_property
    def note_moves(self) -> list[float]:
        return [self.moves.get(note.frames.start, 0.0) for note in self.analysed.notes]

    @functools.cached_property
    def performance(self) -> Performance:
        """With the notes where they were dragged."""
        return with_notes_moved(self.analysed.performance, self.analysed.notes, self.note_moves)

    @functools.cached_property
    def transpose(self) -> float:
        if self.settings.transpose == "auto":
            return best_move(self.performance, self.library.pitch_range_hz)
        return float(self.settings.transpose)

    @functools.cached_property
    def key(self) -> str | None:
        """That of the whole guide, since a passage alone might seem to be in another."""
        return with_found_key(self.settings, self.performance).tune


def chosen_frames(guide: Performance, span_s: tuple[float, float] | None) -> slice:
    """The span, as far as the guide has it; or else ten seconds from the first note."""
    if span_s is None:
        start = max(0, int(np.argmax(guide.voiced & guide.sounding)) - _LEAD_IN_FRAMES)
        start, count = min(start, len(guide) - _USUAL_FRAMES), _USUAL_FRAMES
    else:
        start, stop = (round(min(max(s * FRAME_RATE, 0), len(guide))) for s in span_s)
        count = min(max(stop - start, _SHORTEST_FRAMES), LONGEST_PASSAGE_S * FRAME_RATE)
    start = max(0, min(start, len(guide) - _SHORTEST_FRAMES))
    return slice(start, min(start + count + 1, len(guide)))


def sung(attempt: Attempt, frames: slice, progress: Progress) -> tuple[Conversion, Recording]:
    """The passage in the new voice, and as the guide has it."""
    whole, settings, recording = attempt.performance, attempt.settings, attempt.guide.recording
    first = frames.start * whole.rate // FRAME_RATE
    count = (frames.stop - 1 - frames.start) * whole.rate // FRAME_RATE
    count = whole.sample_count - first if frames.stop == len(whole) else count
    block_frames = even_blocks(len(whole), LONGEST_BLOCK_FRAMES)[0].stop
    block_number = frames.start // block_frames
    known = _statistics(attempt.analysed, attempt.library, str(settings.encoder), block_number)
    part = replace(whole.part(frames), sample_count=count, known_statistics=known)
    if recording:
        heard = Recording(recording.samples[first : first + count], recording.rate)
    else:
        heard = hummed(replace(attempt.analysed.performance.part(frames), sample_count=count))

    settings = replace(settings, transpose=attempt.transpose, tune=attempt.key)
    if settings.gate is not None:  # it counts from the loudest passage, which may be another
        softer_db = float(whole.loud_db.max() - part.loud_db.max())
        settings = replace(settings, gate=max(0, abs(settings.gate) - softer_db))
    rate = recording.rate if recording else WIDE_RATE
    dry = heard.samples if recording else None
    return resing(part, [attempt.library], settings, dry=dry, rate=rate, progress=progress), heard


@functools.lru_cache(maxsize=2)
def _statistics(analysed: Analysed, library: Library, encoder: str, number: int) -> dict[str, Any]:
    """Ten seconds say too little about their singer. These are of the minutes around them."""
    guide = analysed.performance
    settings = Settings(encoder=encoder)
    if settings.uses_encoder:
        # Its statistics depend a little on the pitch, but must not wait for the Transpose slider.
        guide = edited(guide, settings, best_move(guide, library.pitch_range_hz))
    block = list(blocks_of(guide, LONGEST_BLOCK_FRAMES))[number]
    return singer_statistics(block, Pool.of(library, settings), settings)


def advice_for(attempt: Attempt, conversion: Conversion, frames: slice) -> list[Tip]:
    start_s = frames.start / FRAME_RATE
    found = tips(conversion, attempt.settings, whole=attempt.performance, start_s=start_s)
    return [*(Tip(f"{attempt.guide.name}: {text}") for text in attempt.analysed.warnings), *found]


def outline(attempt: Attempt) -> dict[str, Any]:
    """The whole guide at a glance: its level, and how long it stays on each note."""
    guide = attempt.performance
    starts = np.unique(np.linspace(0, len(guide) - 1, _OUTLINE_POINTS).astype(int))
    peaks_db = np.maximum.reduceat(guide.level_db, starts)
    sizes = to_power(np.minimum(peaks_db - quantile(peaks_db, 0.99), 0) / 2)
    semitones = to_semitones(guide.pitch_hz[guide.voiced & guide.sounding]) + attempt.transpose
    return {
        "durationS": guide.sample_count / guide.rate,
        "levels": np.round(100 * sizes).astype(int).tolist(),
        "seconds": note_seconds(semitones).tolist(),
    }


def notes_in(attempt: Attempt, frames: slice) -> list[dict[str, Any]]:
    """Each note where the guide has it, once transposed, and where it is sung."""
    found, settings, words = [], attempt.settings, attempt.analysed.words
    for number, (span, semitones) in enumerate(attempt.analysed.notes):
        if span.stop > frames.start and span.start < frames.stop - 1:
            home = semitones + attempt.transpose
            moved = home + attempt.note_moves[number]
            tuning = move_to_key(moved, attempt.key) if attempt.key else 0
            found.append(
                {
                    "key": int(span.start),
                    "startS": span.start / FRAME_RATE,
                    "endS": span.stop / FRAME_RATE,
                    "home": home,
                    "move": attempt.note_moves[number],
                    "sung": moved + settings.tune_strength * tuning,
                    "text": words[number] if words else "",
                }
            )
    return found


def curve(conversion: Conversion) -> list[float]:
    """The pitch that was sung, as a MIDI number a frame; 0 where there is none."""
    line = conversion.lead.performance
    is_note = line.voiced & line.sounding & (line.fry_hz == 0)
    return np.round(to_semitones(line.pitch_hz).astype(float) * is_note, 2).tolist()
