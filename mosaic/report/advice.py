"""What the measurements of a conversion suggest, in plain words."""

import numpy as np

from mosaic.analysis.frames import FRAME_RATE, to_semitones
from mosaic.analysis.tracks import runs, smoothed
from mosaic.library.record import Library
from mosaic.performance.fit import best_move, seems_solo, shares_outside
from mosaic.performance.record import Flaw, Performance
from mosaic.pipeline import Conversion, Part
from mosaic.scales import note_name

POOR_MATCH = 0.72  # real conversions seldom stay above this for long

_FAR_OUT_SHARE = 0.5
_NOTABLE_SHARE = 0.1
_PASSAGE_FRAMES = 20
_MOST_PASSAGES = 5
_SHORT_LIBRARY_S = 60
_NARROW_BAND = 0.75


_FLAWS = {
    Flaw.SILENCE: "the guide is silent; if another channel has the sound, pick it with --channel",
    Flaw.ECHO: "the guide has an echo, which is sung as extra words; --stem takes it out",
    Flaw.BACKING: "backing is heard in the guide's pauses, and is sung too; --stem silences it",
    Flaw.REVERB: "the guide has reverb, whose tail is sung too; --stem takes it out",
    Flaw.SECOND_VOICE: "the guide has a second voice, and only the loudest is followed; "
    "--gate silences the other where it sings alone",
}
_FULL_MIX = "if it is a full mix, separate the solo voice first"


def guide_warning(guide: Performance) -> str:
    """What keeps the guide from being one dry voice, and what helps; empty if nothing does."""
    if not guide.is_recorded:
        return ""
    if seems_solo(guide) or guide.flaw in (Flaw.SILENCE, Flaw.ECHO, Flaw.REVERB):
        return _FLAWS[guide.flaw] if guide.flaw else ""
    cause = _FLAWS[guide.flaw] if guide.flaw else "little of the guide has one clear pitch"
    return f"{cause}; {_FULL_MIX}"


def warnings(conversion: Conversion) -> list[str]:
    """What a user should hear about even without asking for a report."""
    found = [text] if (text := guide_warning(conversion.guide)) else []
    lead = conversion.lead
    if (
        isinstance(lead, Part)
        and not lead.transpose
        and (hint := _range_advice(lead, _FAR_OUT_SHARE))
    ):
        found.append(hint)
    if conversion.lowered_db >= 0.05:
        found.append(
            f"the level was lowered by {conversion.lowered_db:.1f} dB so that no peak clips"
        )
    return found


def advice(conversion: Conversion) -> list[str]:
    """The warnings and every smaller thing that could be better, as sentences."""
    found, fine = warnings(conversion), "The guide is one dry voice."
    if isinstance(conversion.lead, Part):
        found += _library_advice(conversion.lead)
        fine = "The guide fits the library's range, and every passage found close sounds."
    return [f"{text[0].upper()}{text[1:]}." for text in dict.fromkeys(found) if text] or [fine]


def _library_advice(part: Part) -> list[str]:
    found, library = [_range_advice(part, _NOTABLE_SHARE)], part.library
    if passages := poor_passages(part):
        worst = sorted(passages, key=lambda span: span.start - span.stop)[:_MOST_PASSAGES]
        spans = ", ".join(
            f"{clock(p.start / FRAME_RATE)} to {clock(p.stop / FRAME_RATE)}"
            for p in passages
            if p in worst
        )
        more = (
            f" and {len(passages) - len(worst)} shorter passages"
            if len(passages) > len(worst)
            else ""
        )
        found.append(
            f"the library has no close sounds for {spans}{more}; "
            "record the singer on those syllables, or raise --clarity"
        )
    if library.duration_s < _SHORT_LIBRARY_S:
        found.append(
            f"the library is only {library.duration_s:.0f} s long; ten minutes gives clearer words"
        )
    if (band_hz := library.take_bands_hz.max()) < _NARROW_BAND * min(
        part.performance.rate / 2, 20_000
    ):
        found.append(
            f"the library holds nothing above {band_hz / 1000:.1f} kHz, so the result is duller "
            "than the guide; record it at 44.1 kHz or more"
        )
    return found


def poor_passages(part: Part) -> list[slice]:
    sounding = part.performance.relative_db > -25
    poor = sounding & (smoothed(part.mismatch, 5.0, sounding) > POOR_MATCH)
    return [run for run in runs(poor) if run.stop - run.start >= _PASSAGE_FRAMES]


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def range_text(library: Library) -> str:
    low, high = to_semitones(np.array(library.pitch_range_hz))
    return f"{note_name(low)} to {note_name(high)}"


def _range_advice(part: Part, least_share: float) -> str:
    range_hz = part.library.pitch_range_hz
    below, above = shares_outside(part.performance, range_hz)
    if max(below, above) < least_share:
        return ""
    text = (
        f"{max(below, above):.0%} of the singing lies {'below' if below > above else 'above'} "
        f"the library's range ({range_text(part.library)})"
    )
    if octaves := best_move(part.performance, range_hz):
        return f"{text}; --transpose {part.transpose + octaves:g} fits better and keeps the key"
    if move := best_move(part.performance, range_hz, octaves=False):
        return f"{text}; --transpose {part.transpose + move:g} fits better, in another key"
    return f"{text}; record the singer on those notes"
