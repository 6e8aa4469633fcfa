import contextlib
import io

import mido
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mosaic
from mosaic import MosaicError
from mosaic.performance.analysing import analyse
from mosaic.performance.csv_file import read_csv, to_csv, with_csv_table
from mosaic.performance.midi_file import to_midi
from mosaic.performance.notes import find_notes
from mosaic.starter.singer import Singer
from tests.signals import FIXTURES, RATE, between, cents, db, hz, phrase, read, sung

PLAIN = "time_s,pitch_hz,level_db\n0.00,0,-60.5\n0.01,220.25,-20\n"
TABLE = [[0, 0, -60.5], [0.01, 220.25, -20]]


def table_of(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_csv(tmp_path / "a.csv").tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\n\n,,\n"),
        PLAIN.upper().replace(",", " , "),
        "sep=;\nMy take\n" + PLAIN.replace(",", ";"),
        '"Level_dB","note","pitch_hz","time_s"\n"-60,5","é, a",,"0"\n\u221220,,"220,25",1E-2\n',
    ],
)
def test_whatever_a_spreadsheet_does(tmp_path, content):
    assert table_of(tmp_path, content) == TABLE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN + "\n0.02,high,-20\n", "line 5: pitch_hz is 'high'"),
        (PLAIN + "0.02,nan,-20\n", "line 4: pitch_hz"),
        (PLAIN + "#REF!,220,-20\n", "line 4: time_s"),
        (PLAIN + "0.02,-5,-20\n", "line 4: pitch_hz -5"),
        (PLAIN + "0.02,220\n", "line 4: level_db"),
        (PLAIN + "0.02,220,999\n", "line 4: level_db 999"),
        (PLAIN + "0.01,220,-20\n", "line 4: time_s must rise"),
        (PLAIN + "0,02,220,5,-20\n", "line 4: has more cells"),
        ("time_s,level_db\n0,1\n", "no column pitch_hz"),
        ("time_s,pitch_hz,level_db,Pitch_Hz\n", "two columns named pitch_hz"),
        ("time_s,pitch_hz,level_db\n", "no rows"),
        ("time_s,pitch_hz,level_db,format\n0,0,0,2\n", "newer release"),
    ],
)
def test_a_bad_cell_is_named_by_its_line(tmp_path, content, cause):
    with pytest.raises(MosaicError, match=f"a.csv: .*{cause}"):
        table_of(tmp_path, content)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text('0123456789.,;-e"\n\0 ').map(str.encode) | st.binary())
def test_fuzzed_tables(tmp_path, tail):
    with contextlib.suppress(MosaicError):
        assert np.isfinite(table_of(tmp_path, PLAIN.encode() + tail)).all()


def test_format_1_still_opens():
    assert read_csv(FIXTURES / "performance-1.csv").tolist() == TABLE


def test_an_untouched_table_changes_nothing(here, run):
    run("analyze", "guide.wav", "--output", "a.csv")
    run("convert", "guide.wav", "-l", "starter", "-o", "a.wav", "--performance", "a.csv")
    run("convert", "guide.wav", "-l", "starter", "-o", "b.wav")
    assert (here / "a.wav").read_bytes() == (here / "b.wav").read_bytes()


def test_edited_pitch_and_level_are_sung(here, starter):
    rows = np.loadtxt(io.StringIO(to_csv(analyse(phrase(), RATE))), delimiter=",", skiprows=1)[
        :, :3
    ]
    rows[60:90, 1] = hz(67)
    rows[110:, 2] -= 9
    np.savetxt("a.csv", rows, delimiter=",", header="time_s,pitch_hz,level_db", comments="")
    mosaic.convert_file("guide.wav", starter, "a.wav", performance="a.csv")
    output = read("a.wav")
    assert np.median(between(cents(output, hz(67)), 0.65, 0.85)) == pytest.approx(0, abs=3)
    assert db(between(output, 1.3, 1.5)) - db(between(phrase(), 1.3, 1.5)) == pytest.approx(
        -9, abs=0.3
    )


def test_sparse_rows_are_joined_and_another_song_is_refused():
    guide = analyse(phrase(), RATE)
    edited = with_csv_table(guide, np.array([[0.3, 200, -20], [0.4, 300, -30]]))
    assert (edited.pitch_hz[35], edited.level_db[35]) == pytest.approx((250, -25))
    assert np.array_equal(edited.pitch_hz[41:], guide.pitch_hz[41:])
    with pytest.raises(MosaicError, match="runs to 60 s"):
        with_csv_table(guide, np.array([[60, 200, -20]]))


def test_notes_are_split_by_steps_and_not_by_vibrato():
    score = "a:60:1 a:61:0.3 a:64.4:0.2 a:57:4"
    notes = find_notes(analyse(sung(score, Singer(vibrato_cents=80)), RATE).pitch_hz)
    assert [note.semitones for note in notes] == pytest.approx([60, 61, 64.4, 57], abs=0.12)
    assert [note.frames.start for note in notes] == pytest.approx([0, 100, 130, 150], abs=7)


def test_midi_has_the_notes_their_times_and_their_bends():
    guide = analyse(sung(":60:0.2 a:60:0.5 :60:0.3 a:64.3:0.5 :64:0.1"), RATE)
    now_s, starts, bends = 0, [], []
    for message in mido.MidiFile(file=io.BytesIO(to_midi(guide))):
        now_s += message.time
        if message.type == "note_on":
            starts.append((message.note, now_s))
        if message.type == "pitchwheel" and now_s > 1:
            bends.append(message.pitch * 2 / 8192)
    assert np.array(starts) == pytest.approx(np.array([(60, 0.2), (64, 1.0)]), abs=0.025)
    assert np.median(bends) == pytest.approx(0.3, abs=0.02)
