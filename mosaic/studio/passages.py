"""A few seconds of a guide, sung as they will be in the whole."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mosaic.advice import Tip, tips
from mosaic.audio.reading import Recording
from mosaic.dsp.frames import FRAME_RATE, WIDE_RATE
from mosaic.jobs.converting import retimed_samples
from mosaic.library.record import Library
from mosaic.mixing.record import Conversion
from mosaic.mixing.remix import matching_gain_db
from mosaic.performance.blocks import LONGEST_BLOCK_FRAMES, blocks_of
from mosaic.performance.edits import edited
from mosaic.performance.fit import best_transposition
from mosaic.performance.note_editing import loudness_change_db
from mosaic.performance.record import Performance
from mosaic.performance.statistics import Statistic
from mosaic.pipeline import resing
from mosaic.report.panels import pitch_tone
from mosaic.retouching.retouch import retouched, voice_channels
from mosaic.retouching.voice import RecordedVoice
from mosaic.selection.pool import Pool
from mosaic.selection.select import singer_statistics
from mosaic.settings import Settings
from mosaic.studio.attempt import Attempt
from mosaic.studio.guides import Analysis, RecordedGuide
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress
from mosaic.system.threads import even_blocks

LONGEST_PASSAGE_S = 600  # the browser holds three copies of it, as floats

_USUAL_FRAMES = 10 * FRAME_RATE  # a phrase or two, which is sung in about half a second
_SHORTEST_FRAMES = 50  # a shorter loop is a slip of the mouse
_LEAD_IN_FRAMES = 30  # room for the breath and the consonants before the first note


class _Origin(NamedTuple):
    """The frames of the recording that a passage is made of, once notes have moved in time."""

    frames: slice
    sources: Floats  # for each frame of the passage, counted from the first of these


def chosen_frames(guide: Performance, span_s: tuple[float, float] | None) -> slice:
    """The span, as far as the guide has it; or else ten seconds from the first note."""
    if span_s is None:
        first_note = int(np.argmax(guide.voiced & guide.sounding))
        start = min(max(0, first_note - _LEAD_IN_FRAMES), len(guide) - _USUAL_FRAMES)
        count = _USUAL_FRAMES
    else:
        start, stop = (round(min(max(s * FRAME_RATE, 0), len(guide))) for s in span_s)
        count = min(max(stop - start, _SHORTEST_FRAMES), LONGEST_PASSAGE_S * FRAME_RATE)
    start = max(0, min(start, len(guide) - _SHORTEST_FRAMES))
    return slice(start, min(start + count + 1, len(guide)))


def sung(attempt: Attempt, frames: slice, progress: Progress) -> tuple[Conversion, Recording]:
    """The passage in the new voice, and as the guide has it."""
    whole = attempt.performance
    part = _part(whole, frames)
    settings = attempt.resolved
    if settings.gate is not None:  # it counts from the loudest passage, which may be another
        softer_db = float(whole.loud_db.max() - part.loud_db.max())
        settings = replace(settings, gate=max(0, abs(settings.gate) - softer_db))

    if recording := attempt.guide.recording:
        heard = Recording(recording.samples[_sample_span(whole, frames)], recording.rate)
    else:
        heard = pitch_tone(_part(attempt.analysis.performance, frames))
    if attempt.library is None:
        origin = _origin(attempt, frames)
        span = (origin.frames.start, origin.frames.stop)
        voice = _own_voice(attempt.guide, attempt.analysis, settings.stem, settings.choir, span)
        return retouched(voice, part, settings, None, progress, origin.sources), heard

    block_number = frames.start // even_blocks(len(whole), LONGEST_BLOCK_FRAMES)[0].stop
    known = _statistics(attempt.analysis, attempt.library, str(settings.encoder), block_number)
    conversion = resing(
        replace(part, known_statistics=known),
        [attempt.library],
        settings,
        dry=_dry(attempt, frames) if settings.mix < 1 else None,
        rate=recording.rate if recording else WIDE_RATE,
        progress=progress,
    )
    return conversion, heard


def mix_gain_db(attempt: Attempt, frames: slice, conversion: Conversion) -> float:
    """What the saved mix will do to the voice's level, as far as this passage can tell."""
    if not isinstance(attempt.guide, RecordedGuide) or attempt.table:
        return conversion.lowered_db
    stem = attempt.guide.all_channels
    heard = Recording(stem.samples[_sample_span(attempt.performance, frames)], stem.rate)
    plain = attempt.analysis.performance.part(frames)
    edits_db = loudness_change_db(plain, attempt.edited.gains[frames])
    return matching_gain_db(Recording(conversion.samples, conversion.rate), heard) + edits_db


def advice_for(attempt: Attempt, conversion: Conversion, frames: slice) -> list[Tip]:
    start_s = frames.start / FRAME_RATE
    found = tips(conversion, attempt.settings, whole=attempt.performance, start_s=start_s)
    return [*(Tip(f"{attempt.guide.name}: {text}") for text in attempt.analysis.warnings), *found]


def _sample_span(whole: Performance, frames: slice) -> slice:
    first = frames.start * whole.rate // FRAME_RATE
    if frames.stop == len(whole):
        return slice(first, whole.sample_count)
    return slice(first, first + (frames.stop - 1 - frames.start) * whole.rate // FRAME_RATE)


def _part(whole: Performance, frames: slice) -> Performance:
    samples = _sample_span(whole, frames)
    return replace(whole.part(frames), sample_count=samples.stop - samples.start)


def _origin(attempt: Attempt, frames: slice) -> _Origin:
    sources = attempt.edited.time_map.sources(len(attempt.performance))[frames]
    start = int(sources[0])
    return _Origin(slice(start, int(np.ceil(sources[-1])) + 1), sources - start)


def _dry(attempt: Attempt, frames: slice) -> Floats | None:
    """The guide's own sound, in step with the edited notes."""
    if attempt.guide.recording is None:
        return None
    plain = attempt.analysis.performance
    origin = _origin(attempt, frames)
    samples = attempt.guide.recording.samples[_sample_span(plain, origin.frames)]
    if attempt.edited.time_map.is_identity:
        return samples
    return retimed_samples(samples, _part(plain, origin.frames), origin.sources)


@functools.lru_cache(maxsize=1)
def _own_voice(
    guide: RecordedGuide, analysis: Analysis, stem: bool, choir: int, span: tuple[int, int]
) -> RecordedVoice:
    frames = slice(*span)
    samples = _own_channels(guide, stem, min(choir, 2))[_sample_span(analysis.performance, frames)]
    return RecordedVoice(samples, _part(analysis.performance, frames))


@functools.lru_cache(maxsize=1)
def _own_channels(guide: RecordedGuide, stem: bool, choir: int) -> Floats:
    recording = guide.all_channels
    return voice_channels(recording.samples, recording.rate, Settings(stem=stem, choir=choir))


@functools.lru_cache(maxsize=2)
def _statistics(
    analysis: Analysis, library: Library, encoder: str, number: int
) -> dict[Statistic, Any]:
    """Ten seconds say too little about their singer. These are of the minutes around them."""
    guide = analysis.performance
    settings = Settings(encoder=encoder)
    if settings.uses_encoder:
        # Its statistics depend a little on the pitch, but must not wait for the Transpose slider.
        guide = edited(guide, settings, best_transposition(guide, library.pitch_range_hz))
    block = list(blocks_of(guide, LONGEST_BLOCK_FRAMES))[number]
    return singer_statistics(block, Pool.of(library, settings), settings)
