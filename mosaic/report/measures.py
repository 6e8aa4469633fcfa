"""How well an output agrees with its guide."""

from dataclasses import dataclass

import numpy as np

from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats

_IN_TUNE_CENTS = 50  # any further, and another note is nearer


@dataclass(frozen=True)
class Agreement:
    """The pitch figures are None where the guide, or both, have no pitch to compare."""

    in_tune_percent: float | None  # of the guide's voiced frames
    pitch_error_cents: float | None  # the median, where both are voiced
    voicing_percent: float  # of the frames, in which both or neither are voiced
    level_error_db: float  # the mean where the guide sounds, less ``gain_db``
    gain_db: float  # the median by which the output is louder
    drift_ms: float  # the difference in length

    def rows(self) -> list[tuple[str, str]]:
        """Names and values for people."""
        figures = (
            (f"In tune (within {_IN_TUNE_CENTS} cents)", self.in_tune_percent, "{:.1f}%"),
            ("Median pitch error", self.pitch_error_cents, "{:.1f} cents"),
            ("Voicing agrees", self.voicing_percent, "{:.1f}%"),
            ("Level error", self.level_error_db, "{:.2f} dB"),
            ("Gain", self.gain_db, "{:+z.1f} dB"),
            ("Length differs by", self.drift_ms, "{:.1f} ms"),
        )
        return [
            (name, "no pitch" if value is None else form.format(value))
            for name, value, form in figures
        ]


def median_transposition(guide: Performance, output: Performance) -> int:
    """The whole semitones by which the output usually lies above the guide."""
    octaves = _octaves_above(guide, output)
    return round(12 * float(np.median(octaves))) if len(octaves) else 0


def agreement(guide: Performance, output: Performance, transpose: float = 0.0) -> Agreement:
    """Compare the time that both cover, with the guide moved by ``transpose`` semitones."""
    shared = _shared_frames(guide, output)
    is_guide_voiced = guide.voiced[shared]
    error_cents = np.abs(1200 * _octaves_above(guide, output) - 100 * transpose)
    in_tune_percent = None
    if is_guide_voiced.any():
        in_tune_count = np.sum(error_cents < _IN_TUNE_CENTS)
        in_tune_percent = float(100 * in_tune_count / is_guide_voiced.sum())

    difference_db = (output.level_db[shared] - guide.level_db[shared])[guide.sounding[shared]]
    gain_db = 0.0
    level_error_db = 0.0
    if len(difference_db):
        gain_db = float(np.median(difference_db))
        level_error_db = float(np.abs(difference_db - gain_db).sum() / len(difference_db))

    return Agreement(
        in_tune_percent=in_tune_percent,
        pitch_error_cents=float(np.median(error_cents)) if len(error_cents) else None,
        voicing_percent=100 * float(np.mean(is_guide_voiced == output.voiced[shared])),
        level_error_db=level_error_db,
        gain_db=gain_db,
        drift_ms=1000 * abs(output.sample_count / output.rate - guide.sample_count / guide.rate),
    )


def _shared_frames(guide: Performance, output: Performance) -> slice:
    return slice(min(len(guide), len(output)))


def _octaves_above(guide: Performance, output: Performance) -> Floats:
    """The output's pitch against the guide's, in the frames where both are voiced."""
    shared = _shared_frames(guide, output)
    both_voiced = guide.voiced[shared] & output.voiced[shared]
    return np.log2(output.pitch_hz[shared][both_voiced] / guide.pitch_hz[shared][both_voiced])
