"""How well an output agrees with its guide."""

from dataclasses import dataclass

import numpy as np

from mosaic.performance.record import Performance

_IN_TUNE_CENTS = 50


@dataclass(frozen=True)
class Agreement:
    """The pitch figures are None where the guide, or both, have no pitch to compare."""

    in_tune_percent: float | None  # of the guide's voiced frames
    pitch_error_cents: float | None  # the median, where both are voiced
    voicing_percent: float
    level_error_db: float  # the mean where the guide sounds, less ``gain_db``
    gain_db: float
    drift_ms: float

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


def found_move(guide: Performance, output: Performance) -> int:
    """The whole semitones by which the output usually lies above the guide."""
    shared = slice(min(len(guide), len(output)))
    both = guide.voiced[shared] & output.voiced[shared]
    ratios = output.pitch_hz[shared][both] / guide.pitch_hz[shared][both]
    return round(12 * float(np.median(np.log2(ratios)))) if both.any() else 0


def agreement(guide: Performance, output: Performance, transpose: float = 0.0) -> Agreement:
    """Compare the time that both cover, with the guide moved by ``transpose`` semitones."""
    shared = slice(min(len(guide), len(output)))
    wanted_hz, sung_hz = guide.pitch_hz[shared], output.pitch_hz[shared]
    wanted, both = wanted_hz > 0, (wanted_hz > 0) & (sung_hz > 0)
    cents = np.abs(1200 * np.log2(sung_hz[both] / wanted_hz[both]) - 100 * transpose)
    difference_db = (output.level_db[shared] - guide.level_db[shared])[guide.sounding[shared]]
    gain_db = float(np.median(difference_db)) if len(difference_db) else 0.0
    return Agreement(
        in_tune_percent=float(100 * np.sum(cents < _IN_TUNE_CENTS) / wanted.sum())
        if wanted.any()
        else None,
        pitch_error_cents=float(np.median(cents)) if both.any() else None,
        voicing_percent=100 * float(np.mean(wanted == (sung_hz > 0))),
        level_error_db=float(np.abs(difference_db - gain_db).sum() / max(1, len(difference_db))),
        gain_db=gain_db,
        drift_ms=1000 * abs(output.sample_count / output.rate - guide.sample_count / guide.rate),
    )
