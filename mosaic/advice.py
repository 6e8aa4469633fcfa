"""What the measurements of a conversion suggest, in plain words."""

from dataclasses import replace
from typing import Any, NamedTuple

from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.tracks import runs, smoothed
from mosaic.library.coverage import range_text
from mosaic.mixing.record import Conversion, LibraryLine
from mosaic.performance.edits import transposed
from mosaic.performance.fit import best_move, seems_solo, shares_outside
from mosaic.performance.record import Flaw, Performance
from mosaic.settings import Settings

POOR_MATCH = 0.72  # real conversions seldom stay above this for long

_FAR_OUT_SHARE = 0.5
_NOTABLE_SHARE = 0.1
_NOTABLE_DB = 0.05  # less would be printed as 0.0
_PASSAGE_FRAMES = 20
_MOST_PASSAGES = 5
_SHORT_LIBRARY_S = 60
_NARROW_BAND = 0.75
_USUAL_GATE_DB = 20.0
_CLARITY_STEP = 0.2

_FLAWS = {
    Flaw.SILENCE: "the guide is silent; if another channel has the sound, pick it with --channel",
    Flaw.FULL_MIX: "the guide seems to be a full mix; separate it first, with a tool such as "
    "Demucs or UVR, and give Mosaic the vocal",
    Flaw.ECHO: "the guide has an echo, which is sung as extra words; --stem takes it out",
    Flaw.BACKING: "backing is heard in the guide's pauses, and is sung too; --stem silences it",
    Flaw.REVERB: "the guide has reverb, whose tail is sung too; --stem takes it out",
    Flaw.SECOND_VOICE: "the guide has a second voice, and only the loudest is followed; "
    "--gate silences the other where it sings alone",
}
_FULL_MIX = "if it is a full mix, separate the solo voice first"


class Tip(NamedTuple):
    text: str
    changes: dict[str, Any] | None = None  # the settings that would follow it

    def as_sentence(self) -> "Tip":
        return self._replace(text=f"{self.text[0].upper()}{self.text[1:]}.")


def guide_warning(guide: Performance) -> str:
    """What keeps the guide from being one dry voice, and what helps; empty if nothing does."""
    if not guide.is_recorded:
        return ""
    if seems_solo(guide) or guide.flaw in (Flaw.SILENCE, Flaw.FULL_MIX, Flaw.ECHO, Flaw.REVERB):
        return _FLAWS[guide.flaw] if guide.flaw else ""
    cause = _FLAWS[guide.flaw] if guide.flaw else "little of the guide has one clear pitch"
    return f"{cause}; {_FULL_MIX}"


def warnings(conversion: Conversion) -> list[str]:
    """What a user should hear about even without asking for a report."""
    found, lead = [guide_warning(conversion.guide)], conversion.lead
    if isinstance(lead, LibraryLine) and not lead.transpose:
        found.append(_range_tip(lead, _FAR_OUT_SHARE).text)
    return [text for text in (*found, _level_warning(conversion)) if text]


def lowering_warning(what: str, lowered_db: float) -> str:
    """Empty if ``what`` was not turned down by enough to tell."""
    text = f"the {what} was lowered by {lowered_db:.1f} dB so that no peak clips"
    return text if lowered_db >= _NOTABLE_DB else ""


def tips(
    conversion: Conversion,
    settings: Settings,
    *,
    whole: Performance | None = None,
    start_s: float = 0.0,
) -> list[Tip]:
    """The warnings and every smaller thing that could be better, as sentences.

    For a passage, ``whole`` is the guide that it was cut from at ``start_s``, and times are its.
    """
    guide, part, fine = whole or conversion.guide, conversion.lead, "The guide is one dry voice."
    found = [Tip(guide_warning(guide), _remedy(guide, settings)), Tip(_level_warning(conversion))]
    if isinstance(part, LibraryLine):
        line = replace(part, performance=transposed(whole, part.transpose)) if whole else part
        frame_s = 1 / FRAME_RATE / (float(settings.stretch) if whole else 1)
        found += [_range_tip(line, _NOTABLE_SHARE), _match_tip(part, settings, start_s, frame_s)]
        found += map(Tip, _library_advice(part))
        fine = "The guide fits the library's range, and {} found close sounds."
        fine = fine.format("the loop" if whole else "every passage")
    return [tip.as_sentence() for tip in found if tip.text] or [Tip(fine)]


def _remedy(guide: Performance, settings: Settings) -> dict[str, Any] | None:
    if guide.flaw is Flaw.SECOND_VOICE:
        return {"gate": _USUAL_GATE_DB} if settings.gate is None else None
    return {"stem": True} if guide.flaw in (Flaw.ECHO, Flaw.BACKING, Flaw.REVERB) else None


def _level_warning(conversion: Conversion) -> str:
    return lowering_warning("level", conversion.lowered_db)


def _match_tip(part: LibraryLine, settings: Settings, start_s: float, frame_s: float) -> Tip:
    if not (passages := poor_passages(part)):
        return Tip("")
    worst = sorted(passages, key=lambda span: span.start - span.stop)[:_MOST_PASSAGES]
    spans = ", ".join(
        " to ".join(clock(start_s + frame * frame_s) for frame in (span.start, span.stop))
        for span in passages
        if span in worst
    )
    if others := len(passages) - len(worst):
        spans += f" and {others} shorter passages"
    clarity = min(1.0, round(settings.clarity + _CLARITY_STEP, 2))
    return Tip(
        f"the library has no close sounds for {spans}; "
        "record the singer on those syllables, or raise --clarity",
        {"clarity": clarity} if clarity > settings.clarity else None,
    )


def _library_advice(part: LibraryLine) -> list[str]:
    found, library = [], part.library
    if library.duration_s < _SHORT_LIBRARY_S:
        found.append(
            f"the library is only {library.duration_s:.0f} s long; ten minutes gives clearer words"
        )
    band_hz, wanted_hz = library.take_bands_hz.max(), min(part.performance.rate / 2, 20_000)
    if band_hz < _NARROW_BAND * wanted_hz:
        found.append(
            f"the library holds nothing above {band_hz / 1000:.1f} kHz, so the result is duller "
            "than the guide; record it at 44.1 kHz or more"
        )
    return found


def poor_passages(part: LibraryLine) -> list[slice]:
    sounding = part.performance.relative_db > -25
    poor = sounding & (smoothed(part.mismatch, 5.0, sounding) > POOR_MATCH)
    return [run for run in runs(poor) if run.stop - run.start >= _PASSAGE_FRAMES]


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def _range_tip(part: LibraryLine, least_share: float) -> Tip:
    range_hz = part.library.pitch_range_hz
    below, above = shares_outside(part.performance, range_hz)
    if max(below, above) < least_share:
        return Tip("")
    text = (
        f"{max(below, above):.0%} of the singing lies {'below' if below > above else 'above'} "
        f"the library's range ({range_text(part.library)})"
    )
    for octaves, key in (True, " and keeps the key"), (False, ", in another key"):
        if move := best_move(part.performance, range_hz, octaves=octaves):
            move_to = part.transpose + move
            return Tip(f"{text}; --transpose {move_to:g} fits better{key}", {"transpose": move_to})
    return Tip(f"{text}; record the singer on those notes")
