"""From labelled recordings to the examples that a table is fitted to."""

from collections.abc import Sequence

import numpy as np

from mosaic.analysis.level import STEPS, joined_level_db
from mosaic.diction.labelled import segments_of, vowel_frames
from mosaic.diction.phones import PAUSE, VOWELS, in_context
from mosaic.diction.rows import LEVEL, MEASURED, against_vowels, as_rows, sway_of
from mosaic.diction.table import ROWS, Example
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.tracks import between, bridged
from mosaic.library.labels import Label
from mosaic.performance.record import Performance

_LONGEST_S = 0.2  # of a longer vowel, the middle is left out


def examples_of(take: Performance, labels: Sequence[Label]) -> list[Example]:
    segments = segments_of(labels)
    level_db = against_vowels(take.level_db, vowel_frames(segments, len(take)))
    pitch_hz, sway = take.pitch_hz, sway_of(take.pitch_hz)
    rows = as_rows(take.envelope_db, level_db, pitch_hz, sway, take.aperiodicity, take.voicing)
    rows[:, MEASURED] = np.median(bridged(take.pitch_hz))
    fine_db = joined_level_db(level_db, take.detail_db)
    places, examples = (np.arange(ROWS) + 0.5) / ROWS, []
    for before, segment, after in in_context(segments):
        if segment.phone != PAUSE:
            kept_s = min(segment.duration_s, _LONGEST_S if segment.phone in VOWELS else np.inf)
            times_s = places * kept_s + (segment.duration_s - kept_s) * (places > 0.5)
            frames = (segment.start_s + times_s) * FRAME_RATE
            found = between(rows, frames)
            found[:, LEVEL] = between(fine_db, frames * STEPS)
            examples.append(Example(before, segment.phone, after, kept_s, found))
    return examples
