import numpy as np
import pytest

from tests.scores import musicxml

NAMES = {60: "C", 62: "D", 64: "E", 65: "F", 67: "G", 69: "A", 71: "B"}


def tag(text):
    """XML as one word of ``musicxml``."""
    return text.replace(" ", "_")


def sound(attributes):
    return tag(f"<sound {attributes}/>")


def words(text):
    return tag(f"<direction><direction-type><words>{text}</words></direction-type></direction>")


def ending(number, text=""):
    return tag(f'<barline><ending number="{number}" type="start">{text}</ending></barline>')


def with_in_note(score, text, inside):
    """``inside`` goes into the note whose syllable is ``text``."""
    lyric = f'<lyric number="1"><syllabic>single</syllabic><text>{text}</text>'
    return score.replace(lyric, inside + lyric)


AFTER_JUMP = tag('<barline><repeat direction="backward" after-jump="yes"/></barline>')
LEFT_CLOSE = tag('<barline location="left"><repeat direction="backward"/></barline>')
RIGHT_OPEN = tag('<barline location="right"><repeat direction="forward"/></barline>')
CODA_SIGN = "<direction><direction-type><coda/></direction-type></direction>"
SEGNO_B, DS_B = sound('segno="b"'), sound('dalsegno="b"')
CODA_C, TO_CODA_C = sound('coda="c"'), sound('tocoda="c"')
IMPLIED_OPEN = sound('forward-repeat="yes"')
TWICE_DC = sound('dacapo="yes" time-only="1, 2"')
THIRD_TO_CODA = sound('tocoda="b" time-only="3"')


@pytest.mark.parametrize(
    ("written", "played"),
    [
        (f"C | segno |: D | 1. E :| | 2. F ds 2] | {ending(3)} G 2] | A", "CDEDFDGA"),
        (f"|: C | {ending('1, 3')} D :| | 2. E dc 2] | {ending(4)} F 2]", "CDCECDCF"),
        ("C | 1. D dc 2] | 2. E 2]", "CDCE"),
        (f"|: C {AFTER_JUMP} | D fine | E dc", "CCDECCD"),
        (f"|: C :| | D fine | E {words('D.C. con rep.')}", "CCDECCD"),
        (f"C | {IMPLIED_OPEN} D :|", "CDD"),
        (f"segno C | {SEGNO_B} D | E ds", "CDECDE"),
        (f"segno C | {SEGNO_B} D | E {DS_B}", "CDEDE"),
        (f"segno C tocoda | {SEGNO_B} D ds | coda E {TO_CODA_C} | F {DS_B} | {CODA_C} G",
         "CDCEFDEG"),
        (f"C | {ending(' ', '1.')} D :| | {ending(' ', '2.')} E 2]", "CDCE"),
        (f"C | {ending('')} D :| | {ending('')} E 2]", "CDCE"),
        (f"C | {ending('', '1.-3.')} D :| | {ending(4)} E 2]", "CDCDCDCE"),
        ("C | 1. D 2] | E :| | 2. F 2]", "CDECF"),
        ("C | 1. D :| | 2. E | |: F :|", "CDCEFF"),
        ("C | 1. D :| | 2. E 2] | |: F | 1. G :| | 2. A 2]", "CDCEFGFA"),
        ("|: C | |: D :| | E :|", "CDDECDDE"),
        (f"C | {LEFT_CLOSE} D", "CCD"),
        (f"C {RIGHT_OPEN} | D :|", "CDD"),
        ("C segno | D | E ds", "CDEDE"),
        (f"C {THIRD_TO_CODA} | D {TWICE_DC} | coda E", "CDCDCE"),
        (f"C {CODA_SIGN} | D {words('D.C. al Coda')} | {CODA_SIGN} E", "CDCE"),
        (f"C fine | D tocoda | E {words('D.C. al Coda')} | coda F", "CDECDF"),
        ("|: C | 1. D fine :| | 2. E 2] | F dc", "CDCEFCD"),
        ("C | D dc :|", "CDCDCD"),
    ],
)  # fmt: skip
def test_the_order_of_bars(notes_of, written, played):
    assert "".join(NAMES[note[2]] for note in notes_of(musicxml(written))) == played


def test_a_jump_to_a_third_ending_takes_the_third_verse(notes_of):
    song = musicxml(f"segno |: C:a,b,c | 1. D:x :| | 2. E:y ds 2] | {ending(3)} F:z 2]")
    assert "".join(note[3] for note in notes_of(song)) == "axbycz"
    assert "".join(note[3] for note in notes_of(song, verse=2)) == "by"


def test_a_sign_repeats_the_last_bar(notes_of):
    sign = '<measure-style><measure-repeat type="start">1</measure-repeat></measure-style>'
    song = musicxml(f"60 C:la | {tag(f'<attributes>{sign}</attributes>')} R")
    assert notes_of(song) == [(0, 1, 60, "la"), (1, 2, 60, "la")]


def test_a_transposing_part_sounds_at_concert_pitch(notes_of):
    move = "<transpose><chromatic>-2</chromatic><octave-change>-1</octave-change></transpose>"
    assert notes_of(musicxml(f"<attributes>{move}</attributes> C"))[0][2] == 46


@pytest.mark.parametrize(
    ("between", "text"), [("", "Lord"), ("<elision/>", "L ord"), ("<elision>‿</elision>", "L ord")]
)
def test_runs_of_text_are_one_syllable(notes_of, between, text):
    song = musicxml("C:Lord").replace("Lord", f"L</text>{between}<text>ord")
    assert notes_of(song)[0][3] == text


def test_an_unpitched_word_is_sung_with_a_warning(part_of):
    pitch = "<pitch><step>B</step><octave>4</octave></pitch>"
    part = part_of(musicxml("D:sing | B:speak").replace(pitch, "<unpitched/>"))
    assert [(note.semitones, note.text) for note in part.notes] == [(62, "sing"), (62, "speak")]
    assert part.remarks[0].startswith("bar 2: a word has an unpitched note")


@pytest.mark.parametrize(
    ("written", "sung", "warning"),
    [
        ("[the]", "the", ""),
        ("[I]", "I", ""),
        ("heav[e]n", "heaven", ""),
        ("Lord[s]", "Lords", ""),
        ("won\u00adder", "wonder", ""),
        ("read[r_eh_d]", "read[r eh d]", ""),
        ("read[r_eh_dd]", "read", "bar 1: [r eh dd] is neither English phones"),
        ("[Chorus]_Oh", "Oh", "bar 1: [Chorus] is left out"),
    ],
)
def test_brackets(words_of, written, sung, warning):
    text, warnings = words_of(musicxml(f"C:{written}"))
    assert text == sung
    assert [each[: len(warning)] for each in warnings] == [warning] * bool(warning)


def test_a_stray_byte_spoils_only_its_own_word(words_of):
    data = musicxml("C:さ | D:daXy E:café").encode().replace(b"X", b"\x01\xff")
    text, warnings = words_of(data)
    assert text == "さ da\ufffdy café"
    assert warnings[0].startswith("bar 2: da\ufffdy holds a byte that is no character")


def test_dynamics_on_notes_and_in_sounds(part_of):
    song = musicxml("60 C:a D:b " + sound('dynamics="89"') + " E")
    song = with_in_note(song, "a", "<notations><dynamics><pp/></dynamics></notations>")
    song = with_in_note(song, "b", "<notations><dynamics><ff/><sfz/></dynamics></notations>")
    part = part_of(song)
    assert part.expression_db.at(np.array([0.5, 1.5, 2.5])).tolist() == [-11, 5.5, 0]
    assert [note.level_db for note in part.notes] == [0, 4, 0]


def test_hairpins_do_not_add_up(part_of):
    down = tag('<direction><direction-type><wedge type="diminuendo"/></direction-type></direction>')
    part = part_of(musicxml("60 f " + f"{down} C ! C " * 6 + "< C ! C"))
    assert part.expression_db.at(np.array([1.5, 10.5, 11.5, 13.5])).tolist() == [
        -0.5,
        1.25,
        -0.5,
        3,
    ]


@pytest.mark.parametrize(("written", "frame"), [("C:a D:br E:a", 180), ("D:br E:a", 80)])
def test_a_breath_note_is_a_breath(guide_of, written, frame):
    guide = guide_of(musicxml(f"60 {written}"))
    assert not guide.voiced[frame - 70 : frame + 10].any()
    assert -35 < guide.level_db[frame] - guide.level_db[frame + 60] < -15


FERMATA = "<notations><fermata/></notations>"
BREATH_MARK = "<notations><articulations><breath-mark/></articulations></notations>"


def test_all_parts_wait_for_one_fermata_only_with_rubato(score_of):
    song = musicxml("60 C*2:a D", "E F:b G")
    song = with_in_note(with_in_note(song, "a", FERMATA), "b", FERMATA)
    assert score_of(song).end_s == 3
    upper, lower = score_of(song, rubato=True).parts
    assert [note.start_s for note in upper.notes] == [0, 4]
    assert [note.start_s for note in lower.notes] == [0, 1, 4]


def test_a_breath_mark_takes_time_only_with_rubato(notes_of):
    song = with_in_note(musicxml("60 C:a D"), "a", BREATH_MARK)
    assert [note[:2] for note in notes_of(song)] == [(0, 0.8), (1, 2)]
    assert [note[:2] for note in notes_of(song, rubato=True)] == [(0, 0.8), (1.5, 2.5)]


@pytest.mark.parametrize(
    ("mark", "last_s"), [("rit.", 1.39), ("poco rall.", 1.16), ("accel.", 0.78)]
)
def test_the_tempo_bends_until_a_tempo(notes_of, mark, last_s):
    song = musicxml(f"60 C {words(mark)} C C C C {words('a tempo')} C")
    lengths_s = [end - start for start, end, _, _ in notes_of(song, rubato=True)]
    assert [lengths_s[n] for n in (0, 4, 5)] == pytest.approx([1, last_s, 1], abs=0.01)
    assert np.all(np.diff(lengths_s[:5]) * (last_s - 1) > 0)
    assert notes_of(song)[-1][1] == 6
