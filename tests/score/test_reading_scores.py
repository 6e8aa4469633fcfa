import contextlib
import io
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mosaic import MosaicError
from mosaic.score.limits import MOST_XML_BYTES
from mosaic.score.reading import read_score, sung_parts
from tests.scores import midi, musicxml, saved

UST = """[#SETTING]
Tempo=120
[#0000]
Length=480
Lyric=R
NoteNum=60
[#0001]
Length=960
Lyric=- さ_B3
NoteNum=62
Intensity=50
[#0002]
Length=480
Tempo=60
Lyric=a く
NoteNum=64
VBR=65,180,35,20,20,0,0
[#TRACKEND]
"""
USTX = """tempos:
- {position: 0, bpm: 60}
tracks:
- track_name: Lead
voice_parts:
- position: 480
  track_no: 0
  notes:
  - {position: 0, duration: 480, tone: 60, lyric: no}
  - {position: 480, duration: 240, tone: 62, lyric: +~}
  curves:
  - {abbr: pitd, xs: [0, 480], ys: [0, 100]}
"""


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_a_pickup_a_tie_a_triplet_and_a_change_of_tempo(notes_of):
    assert notes_of(musicxml("60 G3:a | C*3~:b | C R 120 D*.333:c E*.333 F*.333")) == [
        (0, 1, 55, "a"),
        (1, 5, 60, "b"),
        (6, 6.167, 62, "c"),
        (6.167, 6.333, 64, ""),
        (6.333, 6.5, 65, ""),
    ]


def test_a_grace_note_opens_the_syllable_and_a_chord_gives_its_top(notes_of):
    assert notes_of(musicxml("60 D*0 C:la E:li G+")) == [
        (0, 0.125, 62, "la"),
        (0.125, 1, 60, ""),
        (1, 2, 67, "li"),
    ]


@pytest.mark.parametrize(
    ("written", "played"),
    [
        ("C | |: D | E :| | F", "CDEDEF"),
        ("C :| | D :|", "CCDD"),
        ("|: C | 1. D :| | 2. E 2] | F", "CDCEF"),
        ("C | D fine | E dc", "CDECD"),
        ("|: C :| | D fine | E dc", "CCDECD"),
        ("C | segno D | E tocoda | F ds | coda G", "CDEFDEG"),
        ("C | D <direction><words>D.C.</words></direction>", "CDCD"),
        ('C <barline><repeat_direction="backward"_times="3"/></barline>', "CCC"),
    ],
)  # fmt: skip
def test_the_order_of_bars(notes_of, written, played):
    names = {60: "C", 62: "D", 64: "E", 65: "F", 67: "G"}
    assert "".join(names[note[2]] for note in notes_of(musicxml(written))) == played


def test_each_turn_has_its_verse_and_all_share_the_refrain(notes_of, score_of):
    song = musicxml("|: C:1._a,2._b,3._c D:d,e,f | E:x E:y E:z :|")
    assert "".join(note[3] for note in notes_of(song)) == "adxyzbexyzcfxyz"
    assert "".join(note[3] for note in notes_of(song, verse=2)) == "bexyz"
    with pytest.raises(MosaicError, match="no verse 4; the last is 3"):
        score_of(song, verse=4)


def test_a_hairpin_leads_to_the_next_mark(score_of):
    (part,) = score_of(musicxml("60 pp C < D*2 ! f E")).parts
    assert part.expression_db.at(np.array([0.5, 2, 3.5])) == pytest.approx([-11, -4, 3])


def test_choosing_parts(score_of):
    score = score_of(musicxml("C", "D:la", "E:lo"))
    for wanted, names in [(None, "B"), ("all", "BC"), (1, "A"), ("voice c", "C")]:
        assert "".join(part.name[-1] for part in sung_parts(score, wanted)) == names
    with pytest.raises(MosaicError, match="no part 'tenor'; its parts are 1 Voice A, 2 Voice B"):
        sung_parts(score, "tenor")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "shift_jis"])
def test_encodings(notes_of, encoding):
    xml = f'<?xml version="1.0" encoding="{encoding}"?>{musicxml("C:さ")}'.encode(encoding)
    container = '<container><rootfile full-path="b.xml"/></container>'
    packed = zipped({"a.xml": "<other/>", "META-INF/container.xml": container, "b.xml": xml})
    assert notes_of(xml) == notes_of(packed, "a.mxl") == [(0, 0.5, 60, "さ")]
    assert notes_of(UST.encode(encoding), "a.ust") == [(0.5, 1.5, 62, "さ"), (1.5, 2.5, 64, "く")]


@pytest.mark.parametrize("charset", ["utf-8", "cp932"])
def test_midi_with_a_change_of_tempo(notes_of, charset):
    notes = [(1, "lyrics", "さ"), (1, "note", 60, 1), (2, "lyrics", "く"), (2, "note", 62, 1)]
    data = midi([(2, "tempo", 60)], notes, charset=charset)
    assert notes_of(data, "a.mid") == [(0.5, 1, 60, "さ"), (1, 2, 62, "く")]


def test_karaoke_words_find_their_melody(score_of):
    words = [
        (0, "text", "@TTitle"),
        (0, "text", "\\Twin"),
        (1, "text", "kle"),
        (2, "text", " star"),
    ]
    bass = [(beat / 2, "note", 40, 0.5) for beat in range(6)]
    tune = [(beat, "note", 60, 1) for beat in range(3)]
    (part,) = sung_parts(score_of(midi(words, bass, tune), "a.kar"), None)
    assert [(n.semitones, n.text, n.joins) for n in part.notes] == [
        (60, "Twin", True),
        (60, "kle", False),
        (60, "star", False),
    ]


def test_utau_controls(score_of, notes_of):
    soft, trembling = score_of(UST, "a.ust").parts[0].notes
    assert (soft.level_db, trembling.vibrato.depth_cents) == (pytest.approx(-6.02, abs=0.01), 35)
    assert notes_of(USTX, "a.ustx") == [(1, 2, 60, "no"), (2, 2.5, 62, "")]
    assert score_of(USTX, "a.ustx").parts[0].bend_semitones.at(np.array([1.5])) == [0.5]


_ENTITY = '<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]>'
_HUNDRED = '<barline><repeat_direction="backward"_times="100"/></barline>'
BAD = {
    "no notes to sing: bar 2: a note's step must be": musicxml("R | D").replace(">D<", ">H<"),
    "bar 1: a repeat's count": musicxml("C " + _HUNDRED.replace("100", "101")),
    "line 3: is not sound XML": musicxml("C | D")[:-5],
    "line 1: declares an entity": _ENTITY + musicxml("C:&e;"),
    "nested deeper than the limit": "<a>" * 100,
    "no MusicXML score": "<html/>",
    "limit of 60 minutes": musicxml("1 C*61"),
    "limit of 500000 bars, notes and marks": musicxml("C " * 5001 + _HUNDRED),
    "unpacks to more than": zipped({"a.xml": b" " * (MOST_XML_BYTES + 1)}),
    "damaged archive": zipped({"a.xml": "<a/>"})[:-30],
    "truncated MIDI": midi([(0, "note", 60, 1)])[:12],
    "no notes to sing: track 1: is damaged or truncated": midi([(0, "note", 60, 1)])[:25],
    "line 1: has an alias of nothing": "a: &a [*a]\n",
    "line 1: is nested deeper": "a: " + "[" * 100,
    "is empty|no notes": "",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_score_is_named_with_its_place(score_of, cause):
    with pytest.raises(MosaicError, match=rf"bad\.ustx: .*({cause})"):
        score_of(BAD[cause], "bad.ustx")


DOUBTFUL = {
    "bar 2: a note's step must be": musicxml("90 C | D").replace(">D<", ">H<"),
    "bar 1: the tempo must be": musicxml("9999 C"),
    "bar 2: has a D.S., but": musicxml("C | D ds"),
    "bar 2: has endings, but no repeat": musicxml("C | 1. D | 2. E 2]"),
    "bar 1: a word stands under a rest": musicxml("C R:lost"),
    "track 1: is damaged or truncated": midi([(0, "note", 60, 1), (1, "note", 62, 1)])[:-6],
    "line 10: notenum must be": UST.replace("NoteNum=62", "NoteNum=high"),
    "line 10: tone must be": USTX.replace("tone: 62", "tone: 620"),
    "gives no tempo": UST.replace("Tempo", "Speed"),
}


@pytest.mark.parametrize("cause", DOUBTFUL)
def test_a_doubtful_score_is_sung_and_the_place_is_named(score_of, cause):
    score = score_of(DOUBTFUL[cause], "a.ustx")
    assert score.parts[0].notes
    assert any(remark.startswith(cause) for remark in score.remarks + score.parts[0].remarks)


def test_a_doctype_is_not_followed(notes_of, tmp_path):
    named = saved(tmp_path / "words.dtd", '<!ENTITY e "secret">')
    assert notes_of(f'<!DOCTYPE a SYSTEM "{named}">' + musicxml("C:a&e;"))[0][3] == "a"


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(
        [
            musicxml("90 |: C:a,b | 1. D*0 E~ E :| | 2. F G+ 2] dc").encode(),
            midi([(0, "tempo", 90), (0, "lyrics", "la"), (0, "note", 60, 1), (1, "bend", 9)]),
            UST.encode(),
            USTX.encode(),
        ]
    ),
    st.floats(0, 1, exclude_max=True),
    st.binary(max_size=2) | st.sampled_from([b"0", b"-", b"9e9"]),
)
def test_a_damaged_score_is_refused_or_is_a_line_of_notes(score_of, data, place, damage):
    at = int(place * len(data))
    with contextlib.suppress(MosaicError):
        for part in score_of(data[:at] + damage + data[at + 1 :], "a.ustx").parts:
            edges_s = [0, *(s for note in part.notes for s in (note.start_s, note.end_s))]
            assert edges_s == sorted(edges_s)


@pytest.mark.parametrize(
    ("name", "opening"),
    [
        ("songs/arne-blow-thou-winter-wind.mxl", "blowblowthouwinterwind"),
        ("songs/sullivan-lost-chord.mxl", "seatedonedayattheorgan"),
        ("songs/silent-night-noteworthy.xml", "silentnightholynight"),
        ("midi/twinkle.kar", "twinkletwinklelittlestar"),
        ("midi/mozart_aveverum.mid", "aveaveverumcorpus"),
    ],
)
def test_real_scores_open_with_their_words(recordings, name, opening):
    (part,) = sung_parts(read_score(recordings.parent / "scores" / name), None)
    letters = filter(str.isalpha, "".join(note.text for note in part.notes).lower())
    assert "".join(letters).startswith(opening)


def test_real_scores_have_their_corpus_notes(recordings):
    paths = sorted((recordings.parent / "scores" / "pjs").glob("*.musicxml"))
    for path in paths:
        # Grace notes and staccato have no one right length.
        starts_s, _, semitones = np.loadtxt(path.with_suffix(".notes")).T
        notes = read_score(path).parts[0].notes
        assert [note.start_s for note in notes] == pytest.approx(starts_s, abs=0.02)
        assert [note.semitones for note in notes] == semitones.tolist()
    assert len(paths) == 8
