"""What both of UTAU's formats say about a note: its sample, its pitch points and its vibrato."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import zip_longest

from mosaic.diction import japanese
from mosaic.score.record import (
    BREATH_NOTE,
    INSTANT_S,
    NEXT_SYLLABLE,
    PitchPoint,
    ScoreNote,
    Vibrato,
    one_line,
)
from mosaic.score.utau.entry import Entry

USUAL_TICKS_A_BEAT = 480
MOST_TICKS = 10**9
MOST_MS = 10**7
MOST_CENTS = 12_700  # MIDI's whole range
POINT_STEPS_A_SEMITONE = 10

# Each value of a vibrato, in the order of a ``.ust``: its lowest, highest and usual value.
VIBRATO_VALUES = {
    "length": (0, 1000, 0),  # percent of the note
    "period": (5, 10_000, 175),  # ms
    "depth": (0, 1200, 25),  # cents
    "in": (0, 1000, 10),  # percent of the vibrato, as is "out"
    "out": (0, 1000, 10),
    "shift": (-1000, 1000, 0),  # percent of a period
    "drift": (-1000, 1000, 0),  # percent of the depth
}

_JOINING = "\0"  # as a note's text: a CVVC sample that leads from a vowel to the next consonant
_JOINING_OR_HUM = "\0n"  # "a n" leads to a syllable with an n, or else is the hum itself
_LONGEST_SAMPLE_NAME = 100  # a longer lyric is no sample's name, and is slow to match
_VOWEL = "[aiueonNあいうえおん]"
_CONSONANT = "(?:[bdfghjkmnprstvz]y?|sh|ch|ts|ng|[kg]w|[wyl])"
# After its sound, a sample's name may give its pitch or style: "_B3", "↑", "強", "あ2".
_SUFFIX = re.compile(r"(?<=.)(?:_?[A-G][#b]?\d.*|[_↑↓強弱囁].*|(?<=[ぁ-ー])[A-Z\d]+)$")
_REST = re.compile(rf"|[Rr]|pau|sil|SP|{_VOWEL} (?:R|-|・)\d*|- {_CONSONANT}(?<!n)")
_BREATH = re.compile(rf"(?:{_VOWEL} |- )?(?:br\d*|AP|[息吸].*)")
_VOWEL_CONSONANT = re.compile(rf"{_VOWEL} {_CONSONANT}")
_AFTER_VOWEL = re.compile(rf"[-*] (.+)|(?:{_VOWEL} |[-*aiueon](?=[ぁ-ー]))(.+)")
_HINT = re.compile(r"(.*?)\s*\[([^\[\]]*)\]")
_PHONE_PAIR = re.compile(r"[a-z@&{\d]{1,2} [a-z@&{\d-]{1,2}")


def text_of(entry: Entry) -> str | None:
    """What a note sings, from its lyric or the name of a voicebank's sample. None is a rest."""
    lyric = entry.text("lyric").strip().lstrip("?!")
    if len(lyric) > _LONGEST_SAMPLE_NAME:
        return lyric
    if lyric.startswith("+"):
        return "" if lyric[1:] in ("~", "*") else NEXT_SYLLABLE
    if hinted := _HINT.fullmatch(lyric):
        word, hint = hinted.groups()
        if not japanese.is_kana(hint):
            return f"{word}[{hint.replace(',', ' ')}]"
        lyric = hint.strip()

    sample = _SUFFIX.sub("", lyric)
    if _REST.fullmatch(sample):
        return None
    if _BREATH.fullmatch(sample):
        return BREATH_NOTE
    if _VOWEL_CONSONANT.fullmatch(sample):
        return _JOINING_OR_HUM if sample.endswith(" n") else _JOINING
    if named := _AFTER_VOWEL.fullmatch(sample):
        syllable = named[1] or named[2]
        if named[1] or japanese.is_kana(syllable) or _is_one_mora(syllable):
            return syllable
    if _PHONE_PAIR.fullmatch(sample):
        cause = "a lyric looks like the sample name of an English voicebank; it is sung as words"
        entry.remarks.add(cause, entry.place)
    return sample


def volume_db(percent: float) -> float:
    return 20 * math.log10(max(percent / 100, 1e-3))


def vibrato_of(
    entry: Entry, texts: Mapping[str, str], start_s: float, end_s: float
) -> Vibrato | None:
    """From the texts of its ``VIBRATO_VALUES``, on a note between these times."""
    key = "vbr" if "vbr" in entry.values else "vibrato"
    values = {
        name: entry.read_or(texts.get(name), key, *bounds)
        for name, bounds in VIBRATO_VALUES.items()
    }
    length_s = (end_s - start_s) * min(values["length"] / 100, 1)
    if not length_s:
        return None
    return Vibrato(
        start_s=end_s - length_s,
        end_s=end_s,
        period_s=values["period"] / 1000,
        depth_cents=values["depth"],
        fade_in_s=length_s * values["in"] / 100,
        fade_out_s=length_s * values["out"] / 100,
        phase_turns=values["shift"] / 100,
        offset_cents=values["depth"] * values["drift"] / 100,
    )


def snapped(note: ScoreNote, last: ScoreNote | None) -> ScoreNote:
    """With its first pitch point on the note before it, if they touch, as both editors draw it."""
    if not note.pitch_points or not last or abs(note.start_s - last.end_s) > INSTANT_S:
        return note
    first, *rest = note.pitch_points
    first = first._replace(semitones=last.semitones - note.semitones)
    return note._replace(pitch_points=(first, *rest))


def in_order(points: Iterable[PitchPoint]) -> tuple[PitchPoint, ...]:
    ordered = tuple(sorted(points, key=lambda point: point.time_s))
    return ordered if len(ordered) > 1 else ()


def sung_line(notes: Iterable[ScoreNote]) -> tuple[ScoreNote, ...]:
    """A joining sample only holds its vowel on, since the next syllable brings the consonant."""
    line = list[ScoreNote]()
    written = one_line(notes)
    for note, following in zip_longest(written, written[1:]):
        if note.text == _JOINING_OR_HUM and not (following and _starts_with_n(following.text)):
            line.append(note._replace(text="ん"))
        elif not note.text.startswith(_JOINING):
            line.append(note)
        elif line and note.start_s - line[-1].end_s < INSTANT_S:
            line[-1] = line[-1]._replace(end_s=note.end_s)
    return tuple(line)


def _starts_with_n(text: str) -> bool:
    return any(mora.onset[:1] == ("n",) for mora in japanese.morae(text[:2]))


def _is_one_mora(text: str) -> bool:
    return japanese.is_romaji(text) and len(japanese.morae(text)) == 1
