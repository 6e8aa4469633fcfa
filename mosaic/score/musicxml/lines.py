"""The lines that can be sung from the voices of a MusicXML part, and their words in each verse."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from mosaic.errors import MosaicError
from mosaic.score.limits import MOST_SUNG_PARTS, check_played
from mosaic.score.musicxml.record import Bar, Lyric, WrittenNote

VoiceLine = list[list[WrittenNote]]  # the notes of each bar

# These are conventions of performance and engraving, and not measured.
_GRACE_BEATS = 0.125  # a thirty-second note
_GRACE_SHARE = 0.2  # of their note, at most, for all its graces together
_SHARED_BARS_SHARE = 0.25  # two voices with words in more of the same bars are two singers
_SHORTEST_REFRAIN_SYLLABLES = 3


def lines_of(bars: Sequence[Bar]) -> list[VoiceLine]:
    """One for each voice with words; voices that take turns are one. With no words, the first."""
    syllable_counts = _syllable_counts(bars)
    if len(syllable_counts) > MOST_SUNG_PARTS:
        raise MosaicError(f"has a part with words in over the limit of {MOST_SUNG_PARTS} voices")
    if not syllable_counts:
        has_notes = any(bar.notes for bar in bars)
        return [[_of_voice(bar, _first_voice(bar)) for bar in bars]] if has_notes else []
    check_played(len(syllable_counts) * len(bars))
    return [[_of_voices(bar, voices) for bar in bars] for voices in _singers(syllable_counts)]


def words_of(line: VoiceLine, verse: int) -> dict[int, Lyric]:
    """Each note's syllable in ``verse``, by the note's ``id``.

    Words that are written once, as a refrain's are, serve every verse. But where this verse only
    lacks a syllable or two, it holds the one before.
    """
    worded = [note for bar in line for note in bar if note.lyrics]
    runs = [list(run) for _, run in groupby(worded, key=lambda note: verse in note.lyrics)]
    lyrics = dict[int, Lyric]()
    for run in runs:
        if verse in run[0].lyrics:
            lyrics |= {id(note): note.lyrics[verse] for note in run}
        elif len(run) >= _SHORTEST_REFRAIN_SYLLABLES or run is runs[-1]:
            first_verse = min(number for note in run for number in note.lyrics)
            lyrics |= words_of([run], first_verse)
    return lyrics


def _syllable_counts(bars: Sequence[Bar]) -> dict[str, Counter[int]]:
    """For each voice with words, how many of its notes have them in each bar."""
    counts = defaultdict[str, Counter[int]](Counter)
    for number, bar in enumerate(bars):
        for note in bar.notes:
            if note.lyrics:
                counts[note.voice][number] += 1
    return counts


def _singers(syllable_counts: dict[str, Counter[int]]) -> list[list[str]]:
    """The voices in groups that take turns, each with its wordiest voice first."""
    groups = list[list[str]]()
    for voice, counts in syllable_counts.items():
        voice_bars = set(counts)
        for group in groups:
            group_bars = {number for member in group for number in syllable_counts[member]}
            most_shared = _SHARED_BARS_SHARE * max(len(group_bars), len(voice_bars))
            if len(group_bars & voice_bars) <= most_shared:
                group.append(voice)
                break
        else:
            groups.append([voice])
    return [sorted(group, key=lambda voice: -syllable_counts[voice].total()) for group in groups]


def _first_voice(bar: Bar) -> str:
    return bar.notes[0].voice if bar.notes else ""


def _of_voices(bar: Bar, voices: list[str]) -> list[WrittenNote]:
    """The main voice, but for where another has the words."""
    main_voice, *other_voices = voices
    notes = _of_voice(bar, main_voice)
    for voice in other_voices:
        other_notes = _of_voice(bar, voice)
        start = min((note.beat for note in other_notes if note.lyrics), default=None)
        if start is None:
            continue
        resumed = (note.beat for note in notes if note.lyrics and note.beat >= start)
        stop = min(resumed, default=bar.beats)
        notes = [note for note in notes if not start <= note.beat < stop]
        notes += [note for note in other_notes if start <= note.beat < stop]
    return sorted(notes, key=lambda note: note.beat)


def _of_voice(bar: Bar, voice: str) -> list[WrittenNote]:
    """Its notes, with a time and a length for each grace note."""
    notes = list[WrittenNote]()
    graces = list[WrittenNote]()
    for note in bar.notes:
        if note.voice != voice:
            continue
        if note.beats:
            notes += _with_graces_before(note, graces)
            graces = []
        else:
            graces.append(note)
    if notes and graces:
        notes += _graces_after(notes[-1], graces)
    return notes


def _with_graces_before(note: WrittenNote, graces: list[WrittenNote]) -> list[WrittenNote]:
    """They come quickly on their note's beat, and begin its syllable."""
    if not graces:
        return [note]
    grace_beats = _grace_beats(note, len(graces))
    timed = [
        replace(grace, beat=note.beat + number * grace_beats, beats=grace_beats)
        for number, grace in enumerate(graces)
    ]
    taken_beats = len(graces) * grace_beats
    note = replace(note, beat=note.beat + taken_beats, beats=note.beats - taken_beats)
    if not any(grace.lyrics for grace in timed):
        timed[0].lyrics = note.lyrics
        note.lyrics = {}
    return [*timed, note]


def _graces_after(note: WrittenNote, graces: list[WrittenNote]) -> list[WrittenNote]:
    """Those that close a bar take the end of its last note."""
    grace_beats = _grace_beats(note, len(graces))
    end_beat = note.beat + note.beats
    return [
        replace(grace, beat=end_beat - (len(graces) - number) * grace_beats, beats=grace_beats)
        for number, grace in enumerate(graces)
    ]


def _grace_beats(note: WrittenNote, grace_count: int) -> float:
    return min(_GRACE_BEATS, _GRACE_SHARE * note.beats / grace_count)
