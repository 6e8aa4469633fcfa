"""The bars of one MusicXML part as they are written."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from mosaic.errors import MosaicError
from mosaic.score.limits import MOST_TURNS, check_played
from mosaic.score.musicxml import directions, notes
from mosaic.score.musicxml.dynamics import MARKS_DB
from mosaic.score.musicxml.record import Bar, Sign, SignKind, Signs, WrittenNote
from mosaic.score.values import BadValueError, number
from mosaic.system.remarks import Remarks

_MOST_DIVISIONS = 10**9
_PAUSE_BEATS = {"breath-mark": 0.5, "caesura": 1.0}
_MIDDLE_C = 60.0
_NO_SOUND = Element("sound")
_BARLINE_SIGNS: tuple[SignKind, ...] = ("segno", "coda")


def read_bars(measures: list[Element], own_remarks: Remarks, remarks: Remarks) -> list[Bar]:
    """Doubts about notes go to ``own_remarks``, and those that touch every part to ``remarks``."""
    reader = _PartReader(own_remarks, remarks)
    for count, measure in enumerate(measures, 1):
        reader.read(measure, "".join(measure.get("number", "").split())[:12] or str(count))
    return reader.bars


class _PartReader:
    """Carries from bar to bar what a part states only once."""

    def __init__(self, own_remarks: Remarks, remarks: Remarks) -> None:
        self.bars = list[Bar]()
        self._own_remarks = own_remarks
        self._remarks = remarks
        self._divisions = 1.0
        self._transpose_semitones = 0.0
        self._signature_beats = 4.0
        self._repeated_bars = 0  # under a sign that repeats the last bar, or the last two
        self._copied_count = 0
        self._last_semitones = _MIDDLE_C
        self._open_ending = frozenset[int]()
        self._last_ending = 0
        self._next_signs = Signs()  # written at the end of a bar, but meant for the next
        self._beat = 0.0
        self._chord_beat = 0.0
        self._waiting_accent_db = 0.0  # of an "sfz" that stands before its note

    def read(self, measure: Element, bar_number: str) -> None:
        bar = Bar(bar_number, self._next_signs)
        bar.signs.endings = self._open_ending
        self.bars.append(bar)
        self._next_signs = Signs()
        self._beat = 0.0
        self._chord_beat = 0.0
        last_note = next((each for each in reversed(measure) if each.tag == "note"), None)
        is_at_end = False
        for element in measure:
            try:
                self._take(element, bar, is_at_end)
            except BadValueError as error:
                is_own = element.tag in ("note", "backup", "forward")
                remarks = self._own_remarks if is_own else self._remarks
                remarks.add(f"{error}; it is left out", bar.place)
            bar.beats = max(bar.beats, self._beat)
            is_at_end = is_at_end or element is last_note
        bar.signature_beats = self._signature_beats
        self._fill_repeated(bar)
        bar.signs.verses = max((max(note.lyrics, default=0) for note in bar.notes), default=0)

    def _take(self, element: Element, bar: Bar, is_at_end: bool) -> None:
        match element.tag:
            case "attributes":
                self._attributes(element)
            case "note":
                self._note(element, bar)
            case "backup":
                self._beat = max(0, self._beat - self._beats(element))
            case "forward":
                self._beat += self._beats(element)
            case "direction" | "sound":
                self._direction(element, bar, is_at_end)
            case "barline":
                self._barline(element, bar, is_at_end)

    def _beats(self, element: Element) -> float:
        duration = number(element.findtext("duration"), "a duration", 0, _MOST_DIVISIONS)
        return duration / self._divisions

    def _attributes(self, element: Element) -> None:
        if (divisions := element.findtext("divisions")) is not None:
            self._divisions = number(divisions, "the divisions", 0.001, _MOST_DIVISIONS)
        if (transpose := element.find("transpose")) is not None:
            semitones = number(transpose.findtext("chromatic", "0"), "a transposition", -48, 48)
            octaves = number(transpose.findtext("octave-change", "0"), "an octave", -4, 4)
            self._transpose_semitones = semitones + 12 * octaves
        for sign in element.iterfind("measure-style/measure-repeat"):
            count = number((sign.text or "").strip() or "1", "a count of repeated bars", 0, 64)
            self._repeated_bars = int(count) if sign.get("type") == "start" else 0
        if counts := element.findtext("time/beats"):
            unit = number(element.findtext("time/beat-type"), "a time signature", 1, 1024)
            count = sum(number(each, "a time signature", 0, 1024) for each in counts.split("+"))
            self._signature_beats = 4 * count / unit

    def _note(self, element: Element, bar: Bar) -> None:
        beats = self._note_beats(element, bar)
        is_in_chord = element.find("chord") is not None
        if not is_in_chord:
            self._chord_beat = self._beat
            self._beat += beats
        marks = self._notations(element, bar, beats)
        lyrics = notes.lyrics_of(element)
        semitones = self._semitones(element, bar, has_words=bool(lyrics))
        if semitones is None:
            return
        ties = (*element.findall("tie"), *element.iter("tied"))
        note = WrittenNote(
            self._chord_beat,
            beats,
            semitones,
            element.findtext("voice", "1").strip(),
            lyrics,
            is_tied_on=any(tie.get("type") in ("start", "continue") for tie in ties),
            accent_db=max(notes.accent_db(marks), self._waiting_accent_db),
            sounded_share=notes.sounded_share(marks),
            turns=notes.turns_in(element.get("time-only")),
        )
        self._waiting_accent_db = 0.0
        if is_in_chord and bar.notes and bar.notes[-1].beat == note.beat:
            other = bar.notes.pop()
            top = max(other, note, key=lambda each: each.semitones)
            note = replace(top, voice=other.voice, lyrics=lyrics | other.lyrics)
        bar.notes.append(note)

    def _note_beats(self, element: Element, bar: Bar) -> float:
        if element.find("grace") is not None:
            return 0
        try:
            return self._beats(element)
        except BadValueError as error:
            type_beats = notes.BEATS_OF_TYPE.get(element.findtext("type", "").strip())
            if type_beats is None:
                raise
            self._own_remarks.add(f"{error}; the printed length is used", bar.place)
            return notes.dotted(type_beats, len(element.findall("dot")))

    def _notations(self, note: Element, bar: Bar, beats: float) -> list[str]:
        """Adds to the bar what outlasts the note. Returns the names of all its marks."""
        names = []
        for notations in note.findall("notations"):
            names += [each.tag for each in notations.iter()] + directions.mark_names(notations)
        end_beat = self._chord_beat + beats
        for name in dict.fromkeys(names):
            if name in MARKS_DB:
                bar.dynamics.append((self._chord_beat, MARKS_DB[name]))
            elif name in _PAUSE_BEATS:
                bar.pauses.append((end_beat, _PAUSE_BEATS[name]))
            elif name == "fermata" and beats:
                bar.fermatas.append((self._chord_beat, end_beat))
        return names

    def _semitones(self, note: Element, bar: Bar, *, has_words: bool) -> float | None:
        """None for what is not sung."""
        pitch = note.find("pitch")
        if pitch is not None and (has_words or note.find("cue") is None):
            self._last_semitones = notes.written_semitones(pitch) + self._transpose_semitones
            return self._last_semitones
        if has_words and note.find("unpitched") is not None:
            cause = "a word has an unpitched note; it is sung on the pitch before it"
            self._own_remarks.add(cause, bar.place)
            return self._last_semitones
        if has_words:
            self._own_remarks.add("a word stands under a rest; it is left out", bar.place)
        return None

    def _direction(self, element: Element, bar: Bar, is_at_end: bool) -> None:
        sound = next(element.iter("sound"), _NO_SOUND)
        words = directions.words_of(element)
        printed_beat, sounded_beat = self._direction_beats(element, sound)
        for kind, sign in directions.signs_of(element, sound, words).items():
            signs = self._next_signs if kind == "segno" and is_at_end else bar.signs
            signs.add_jump(kind, sign)
        if sound.get("forward-repeat", "no") != "no":
            self._open_repeat(bar, is_at_end)
        if (share := directions.speed_share(words)) is not None:
            bar.speeds.append((printed_beat, share))
        if (bpm := directions.tempo_bpm(element, sound)) is not None:
            bar.tempos.append((sounded_beat, bpm))
        bar.dynamics += [(printed_beat, mark) for mark in directions.dynamic_marks(element, sound)]
        accent_db = notes.accent_db(directions.mark_names(element))
        self._waiting_accent_db = max(self._waiting_accent_db, accent_db)

    def _direction_beats(self, direction: Element, sound: Element) -> tuple[float, float]:
        """Where it is printed, and where a tempo in it takes effect."""
        offset = sound.find("offset")
        offset = direction.find("offset") if offset is None else offset
        if offset is None:
            return self._beat, self._beat
        divisions = number(offset.text, "an offset", -_MOST_DIVISIONS, _MOST_DIVISIONS)
        beat = max(0, self._beat + divisions / self._divisions)
        is_heard = offset.get("sound") == "yes" or sound.find("offset") is not None
        return beat, beat if is_heard else self._beat

    def _barline(self, element: Element, bar: Bar, is_at_end: bool) -> None:
        if element.get("location") == "left":
            is_at_end = False
        is_inside = element.get("location") == "middle" and self._beat > 0 and not is_at_end
        for ending in element.findall("ending"):
            self._ending(ending, bar)
        for repeat in element.findall("repeat"):
            if is_inside:
                self._remarks.add("a repeat sign in a bar is taken at the bar's edge", bar.place)
            if repeat.get("direction") == "forward":
                self._open_repeat(bar, is_at_end)
            else:
                is_of_last = element.get("location") == "left" and len(self.bars) > 1
                self._close_repeat(repeat, self.bars[-2] if is_of_last else bar)
        for kind in _BARLINE_SIGNS:
            if element.find(kind) is not None or element.get(kind):
                is_of_next = is_at_end and (kind == "segno" or bool(element.get(kind)))
                signs = self._next_signs if is_of_next else bar.signs
                signs.add_jump(kind, Sign(element.get(kind, "")))
        if element.find("fermata") is not None:
            bar.pauses.append((self._beat, _PAUSE_BEATS["caesura"]))

    def _open_repeat(self, bar: Bar, is_at_end: bool) -> None:
        (self._next_signs if is_at_end else bar.signs).opens = True
        # An ending that was never stopped does not reach into the next repeat.
        began_earlier = len(self.bars) > 1 and self.bars[-2].signs.endings == bar.signs.endings
        if began_earlier and not is_at_end:
            bar.signs.endings = frozenset()
        if began_earlier or is_at_end:
            self._open_ending = frozenset()
            self._last_ending = 0

    def _close_repeat(self, repeat: Element, bar: Bar) -> None:
        bar.signs.closes = True
        bar.signs.repeats_after_jump = repeat.get("after-jump") == "yes"
        if bar is self.bars[-1]:
            self._open_ending = frozenset()
        turns = number(repeat.get("times") or "0", "a repeat's count", 0, float("inf"))
        if turns > MOST_TURNS:
            raise MosaicError(f"{bar.place}: a repeat's count is over the limit of {MOST_TURNS}")
        bar.signs.turns = int(turns)

    def _ending(self, ending: Element, bar: Bar) -> None:
        if ending.get("type") != "start":
            self._open_ending = frozenset()
            return
        turns = notes.turns_in(ending.get("number")) or notes.turns_in(ending.text)
        if not turns:
            follows_ending = len(self.bars) > 1 and self.bars[-2].signs.endings
            turns = frozenset({min(self._last_ending + 1, MOST_TURNS) if follows_ending else 1})
            self._remarks.add(f"an ending has no number; it is taken as {max(turns)}", bar.place)
        bar.signs.endings = turns
        self._open_ending = turns
        self._last_ending = max(turns)

    def _fill_repeated(self, bar: Bar) -> None:
        """The format asks for a repeated bar's notes, but some programs write a rest."""
        if bar.notes or not 0 < self._repeated_bars < len(self.bars):
            return
        model = self.bars[-1 - self._repeated_bars]
        self._copied_count += len(model.notes)
        check_played(self._copied_count)
        bar.notes = [replace(note) for note in model.notes]
        bar.beats = model.beats
