"""The lines that can be sung from the voices of a MusicXML part, and their words in each verse."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from mosaic.errors import MosaicError
from mosaic.score.limits import MOST_SUNG_PARTS, check_played
from mosaic.score.musicxml.record import Bar, Lyric, WrittenNote

VoiceLine = list[list[WrittenNote]]  # the notes of each bar

_GRACE_BEATS = 0.125  # a grace note is sung about as long as a thirty-second note
_GRACE_SHARE = 0.2  # of their note, at most
_SHARED_BARS = 0.25  # two voices with words in more of the same bars are two singers
_REFRAIN_SYLLABLES = 3  # a verse that lacks fewer in a row has a melisma there


def lines_of(bars: Sequence[Bar]) -> list[VoiceLine]:
    """One for each voice with words; voices that take turns are one. With no words, the first."""
    notes = [(n, note) for n, bar in enumerate(bars) for note in bar.notes]
    worded: dict[str, Counter[int]] = {}
    for number, note in notes:
        if note.lyrics:
            worded.setdefault(note.voice, Counter())[number] += 1
    if len(worded) > MOST_SUNG_PARTS:
        raise MosaicError(f"has a part with words in over the limit of {MOST_SUNG_PARTS} voices")
    groups = list[list[str]]()
    for voice, counts in worded.items():
        for group in groups:
            theirs = {number for other in group for number in worded[other]}
            if len(theirs & counts.keys()) <= _SHARED_BARS * max(len(theirs), len(counts)):
                group.append(voice)
                break
        else:
            groups.append([voice])
    if not groups:
        return [[_of_voice(bar, _first_voice(bar)) for bar in bars]] if notes else []
    check_played(len(worded) * len(bars))
    for group in groups:
        group.sort(key=lambda voice: -worded[voice].total())
    return [[_of_voices(bar, group) for bar in bars] for group in groups]


def words_of(line: VoiceLine, verse: int) -> dict[int, Lyric]:
    """Each note's syllable in ``verse``, by the note's ``id``.

    Words that are written once, as a refrain's are, serve every verse. But where this verse only
    lacks a syllable or two, it holds the one before.
    """
    worded = [note for bar in line for note in bar if note.lyrics]
    runs = [list(run) for _, run in groupby(worded, key=lambda note: verse in note.lyrics)]
    found = dict[int, Lyric]()
    for run in runs:
        if verse in run[0].lyrics:
            found |= {id(note): note.lyrics[verse] for note in run}
        elif len(run) >= _REFRAIN_SYLLABLES or run is runs[-1]:
            other = min(number for note in run for number in note.lyrics)
            found |= words_of([run], other)
    return found


def _first_voice(bar: Bar) -> str:
    return bar.notes[0].voice if bar.notes else ""


def _of_voices(bar: Bar, voices: list[str]) -> list[WrittenNote]:
    """The main voice, but for where another has the words."""
    notes = _of_voice(bar, voices[0])
    for other in (_of_voice(bar, voice) for voice in voices[1:]):
        if beats := [note.beat for note in other if note.lyrics]:
            taken = [note.beat for note in notes if note.lyrics]
            start = min(beats)
            stop = min((beat for beat in taken if beat >= start), default=bar.beats)
            notes = [note for note in notes if not start <= note.beat < stop]
            notes += [note for note in other if start <= note.beat < stop]
    return sorted(notes, key=lambda note: note.beat)


def _of_voice(bar: Bar, voice: str) -> list[WrittenNote]:
    return list(_with_graces_timed([note for note in bar.notes if note.voice == voice]))


def _with_graces_timed(notes: list[WrittenNote]) -> Iterator[WrittenNote]:
    """Graces come quickly on their note's beat, and begin its syllable. Last ones end a note."""
    graces = list[WrittenNote]()
    last = None
    for note in notes:
        if not note.beats:
            graces.append(note)
            continue
        if graces:
            each = min(_GRACE_BEATS, _GRACE_SHARE * note.beats / len(graces))
            timed = [
                replace(g, beat=note.beat + n * each, beats=each) for n, g in enumerate(graces)
            ]
            taken = len(timed) * each
            note = replace(note, beat=note.beat + taken, beats=note.beats - taken)
            if not any(grace.lyrics for grace in timed):
                timed[0].lyrics = note.lyrics
                note.lyrics = {}
            yield from timed
        yield (last := note)
        graces = []
    if last and graces:
        each = min(_GRACE_BEATS, _GRACE_SHARE * last.beats / len(graces))
        for left, grace in zip(range(len(graces), 0, -1), graces, strict=True):
            yield replace(grace, beat=last.beat + last.beats - left * each, beats=each)
