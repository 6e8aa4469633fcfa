"""What the measurements of a conversion suggest, in plain words."""

from dataclasses import replace
from typing import Any, NamedTuple

from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.tracks import find_runs, smoothed
from mosaic.library.coverage import range_text
from mosaic.mixing.record import Conversion, LibraryLine
from mosaic.performance.edits import transposed
from mosaic.performance.fit import best_transposition, seems_solo, shares_outside
from mosaic.performance.record import Flaw, Performance
from mosaic.settings import Settings
from mosaic.stems.guide import RECOVERABLE_FLAWS

POOR_MATCH = 0.72  # real conversions seldom stay above this for long

# What is worth a word. These are choices between missing a fault and nagging, and change no sound.
_WARNING_SHARE_OUT_OF_RANGE = 0.5
_TIP_SHARE_OUT_OF_RANGE = 0.1
_LEAST_LOWERING_DB = 0.05  # less would be printed as 0.0
_SHORT_LIBRARY_S = 60
_HIGHEST_AUDIBLE_HZ = 20_000
_DULL_BAND_SHARE = 0.75  # of the output's band, for a library's to fall short of

# Poorly matched passages.
_SOUNDING_DB = -25  # against the loud notes; a poor match in quieter frames is masked
_MISMATCH_SIGMA_FRAMES = 5.0  # so that one good frame does not split a passage
_SHORTEST_PASSAGE_FRAMES = 20  # about a syllable
_MOST_LISTED_PASSAGES = 5  # to fit in one sentence

# The settings that a tip offers, as a first try.
_SUGGESTED_GATE_DB = 20.0
_CLARITY_STEP = 0.2

_FLAW_WARNINGS = {
    Flaw.SILENCE: "the guide is silent; if another channel has the sound, pick it with --channel",
    Flaw.FULL_MIX: "the guide seems to be a full mix; separate it first, with a tool such as "
    "Demucs or UVR, and give Mosaic the vocal",
    Flaw.ECHO: "the guide has an echo, which is sung as extra words; --stem takes it out",
    Flaw.BACKING: "backing is heard in the guide's pauses, and is sung too; --stem silences it",
    Flaw.REVERB: "the guide has reverb, whose tail is sung too; --stem takes it out",
    Flaw.SECOND_VOICE: "the guide has a second voice, and only the loudest is followed; "
    "--gate silences the other where it sings alone",
}
# These explain an unclear pitch by themselves. After any other, a full mix is suggested too.
_CONCLUSIVE_FLAWS = (Flaw.SILENCE, Flaw.FULL_MIX, Flaw.ECHO, Flaw.REVERB)
_FULL_MIX_HINT = "if it is a full mix, separate the solo voice first"


class Tip(NamedTuple):
    text: str
    changes: dict[str, Any] | None = None  # the settings that would follow it

    def as_sentence(self) -> "Tip":
        return self._replace(text=f"{self.text[0].upper()}{self.text[1:]}.")


def guide_warning(guide: Performance) -> str:
    """What keeps the guide from being one dry voice, and what helps; empty if nothing does."""
    if not guide.is_recorded:
        return ""
    flaw_warning = _FLAW_WARNINGS[guide.flaw] if guide.flaw else ""
    if seems_solo(guide) or guide.flaw in _CONCLUSIVE_FLAWS:
        return flaw_warning
    cause = flaw_warning or "little of the guide has one clear pitch"
    return f"{cause}; {_FULL_MIX_HINT}"


def conversion_warnings(conversion: Conversion) -> list[str]:
    """What a user should hear about even without asking for a report."""
    texts = [guide_warning(conversion.guide)]
    lead = conversion.lead
    if isinstance(lead, LibraryLine) and not lead.transpose:
        texts.append(_range_tip(lead, _WARNING_SHARE_OUT_OF_RANGE).text)
    texts.append(lowering_warning("level", conversion.lowered_db))
    return [text for text in texts if text]


def lowering_warning(what: str, lowered_db: float) -> str:
    """Empty if ``what`` was not turned down by enough to tell."""
    if lowered_db >= _LEAST_LOWERING_DB:
        return f"the {what} was lowered by {lowered_db:.1f} dB so that no peak clips"
    return ""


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
    guide = whole or conversion.guide
    candidates = [
        Tip(guide_warning(guide), _flaw_remedy(guide, settings)),
        Tip(lowering_warning("level", conversion.lowered_db)),
    ]
    all_is_well = "The guide is one dry voice."
    if isinstance(conversion.lead, LibraryLine):
        candidates += _library_tips(conversion.lead, settings, whole, start_s)
        matched = "the loop" if whole else "every passage"
        all_is_well = f"The guide fits the library's range, and {matched} found close sounds."
    sentences = [tip.as_sentence() for tip in candidates if tip.text]
    return sentences or [Tip(all_is_well)]


def poor_passages(line: LibraryLine) -> list[slice]:
    """The runs of frames for which the library had no close sounds, in order of time."""
    is_sounding = line.performance.relative_db > _SOUNDING_DB
    mismatch = smoothed(line.mismatch, _MISMATCH_SIGMA_FRAMES, is_sounding)
    return find_runs(is_sounding & (mismatch > POOR_MATCH), _SHORTEST_PASSAGE_FRAMES)


def minutes_and_seconds(seconds: float) -> str:
    """Such as ``2:05.3``."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def _flaw_remedy(guide: Performance, settings: Settings) -> dict[str, Any] | None:
    if guide.flaw is Flaw.SECOND_VOICE and settings.gate is None:
        return {"gate": _SUGGESTED_GATE_DB}
    if guide.flaw in RECOVERABLE_FLAWS:
        return {"stem": True}
    return None


def _library_tips(
    line: LibraryLine, settings: Settings, whole: Performance | None, start_s: float
) -> list[Tip]:
    """Some may be empty. The range is judged on the whole guide, and the match on the passage."""
    whole_line = line
    frame_s = 1 / FRAME_RATE
    if whole:
        whole_line = replace(line, performance=transposed(whole, line.transpose))
        frame_s /= float(settings.stretch)
    return [
        _range_tip(whole_line, _TIP_SHARE_OUT_OF_RANGE),
        _match_tip(line, settings, start_s, frame_s),
        _length_tip(line),
        _bandwidth_tip(line),
    ]


def _range_tip(line: LibraryLine, least_share: float) -> Tip:
    range_hz = line.library.pitch_range_hz
    share_below, share_above = shares_outside(line.performance, range_hz)
    share = max(share_below, share_above)
    if share < least_share:
        return Tip("")
    side = "below" if share_below > share_above else "above"
    text = (
        f"{share:.0%} of the singing lies {side} the library's range ({range_text(line.library)})"
    )
    for by_octaves, key_remark in (True, " and keeps the key"), (False, ", in another key"):
        if move_semitones := best_transposition(line.performance, range_hz, octaves=by_octaves):
            transpose = line.transpose + move_semitones
            remedy = f"--transpose {transpose:g} fits better{key_remark}"
            return Tip(f"{text}; {remedy}", {"transpose": transpose})
    return Tip(f"{text}; record the singer on those notes")


def _match_tip(line: LibraryLine, settings: Settings, start_s: float, frame_s: float) -> Tip:
    passages = poor_passages(line)
    if not passages:
        return Tip("")
    clarity = min(1.0, round(settings.clarity + _CLARITY_STEP, 2))
    return Tip(
        f"the library has no close sounds for {_passage_times(passages, start_s, frame_s)}; "
        "record the singer on those syllables, or raise --clarity",
        {"clarity": clarity} if clarity > settings.clarity else None,
    )


def _passage_times(passages: list[slice], start_s: float, frame_s: float) -> str:
    """Those of the longest, in order of time, and a count of the rest."""
    by_length = sorted(passages, key=lambda passage: passage.stop - passage.start, reverse=True)
    listed = sorted(by_length[:_MOST_LISTED_PASSAGES], key=lambda passage: passage.start)

    def time_of(frame: int) -> str:
        return minutes_and_seconds(start_s + frame * frame_s)

    text = ", ".join(f"{time_of(passage.start)} to {time_of(passage.stop)}" for passage in listed)
    if unlisted_count := len(passages) - len(listed):
        text += f" and {unlisted_count} shorter passages"
    return text


def _length_tip(line: LibraryLine) -> Tip:
    duration_s = line.library.duration_s
    if duration_s >= _SHORT_LIBRARY_S:
        return Tip("")
    return Tip(f"the library is only {duration_s:.0f} s long; ten minutes gives clearer words")


def _bandwidth_tip(line: LibraryLine) -> Tip:
    library_band_hz = line.library.take_bands_hz.max()
    output_band_hz = min(line.performance.rate / 2, _HIGHEST_AUDIBLE_HZ)
    if library_band_hz >= _DULL_BAND_SHARE * output_band_hz:
        return Tip("")
    return Tip(
        f"the library holds nothing above {library_band_hz / 1000:.1f} kHz, so the result is "
        "duller than the guide; record it at 44.1 kHz or more"
    )
