"""From labelled recordings to the examples that a table is fitted to."""

from collections.abc import Sequence

import numpy as np

from mosaic.analysis.level import STEPS_PER_FRAME, joined_level_db
from mosaic.diction.labelled import segments_of, vowel_frames
from mosaic.diction.phones import PAUSE, VOWELS, in_context
from mosaic.diction.rows import LEVEL, MEASURED_HZ, against_vowels, as_rows, microprosody_of
from mosaic.diction.table import ROW_POSITIONS, Example
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.tracks import gaps_filled, interpolated_at
from mosaic.library.labels import Label
from mosaic.performance.record import Performance

_LONGEST_VOWEL_S = 0.2  # of a longer one the steady middle is left out, so that its edges show


def examples_of(take: Performance, labels: Sequence[Label]) -> list[Example]:
    """One for each labelled phone that is no pause."""
    segments = segments_of(labels)
    level_db = against_vowels(take.level_db, vowel_frames(segments, len(take)))
    fine_level_db = joined_level_db(level_db, take.detail_db)
    microprosody = microprosody_of(take.pitch_hz)
    take_rows = as_rows(
        take.envelope_db, level_db, take.pitch_hz, microprosody, take.aperiodicity, take.voicing
    )
    # One value for the take, or the zeros of unvoiced frames would pull a mean down.
    take_rows[:, MEASURED_HZ] = np.median(gaps_filled(take.pitch_hz))

    examples = []
    for before, segment, after in in_context(segments):
        if segment.phone == PAUSE:
            continue
        kept_s = segment.duration_s
        if segment.phone in VOWELS:
            kept_s = min(kept_s, _LONGEST_VOWEL_S)
        times_s = ROW_POSITIONS * kept_s
        times_s[ROW_POSITIONS > 0.5] += segment.duration_s - kept_s
        frames = (segment.start_s + times_s) * FRAME_RATE
        rows = interpolated_at(take_rows, frames)
        rows[:, LEVEL] = interpolated_at(fine_level_db, frames * STEPS_PER_FRAME)
        examples.append(Example(before, segment.phone, after, kept_s, rows))
    return examples
