import logging

import numpy as np
import pytest

import mosaic
from mosaic.analysis.envelope import GRID_POINTS
from mosaic.diction.articulation import articulate
from mosaic.diction.phones import FAMILY, PAUSE, Segment, language_of
from mosaic.diction.rows import ENVELOPE, LEVEL, VOICED, WIDTH
from mosaic.diction.table import ROWS, Example, fit_table, load_table, save_table, table_of
from mosaic.diction.units import Inventory
from mosaic.library.labels import read_labels
from tests.scores import saved
from tests.signals import sung, write

TEXT_GRID = """File type = "ooTextFile"
Object class = "TextGrid"
0 1 <exists> 2
"IntervalTier" "words" 0 1 1
0 1 "sa"
"IntervalTier" "phones" 0 1 2
0 0.25 "s"
0.25 1 "a"
"""


def examples(before, level_db, count):
    rows = np.zeros((ROWS, WIDTH), np.float32)
    rows[:, LEVEL] = level_db
    return [Example(before, "AA", PAUSE, 0.1, rows)] * count


def test_a_table_learns_neighbours_but_never_one_recording(tmp_path):
    taught = examples("M", -6, 200) + examples("S", 6, 200) + examples("K", 40, 1)
    save_table(fit_table(taught, 16_000), tmp_path / "a.npz")
    table = load_table(tmp_path / "a.npz")
    heard = {each: table.keyframes(each, "AA", PAUSE, 0.1).rows[0, LEVEL] for each in "MNSKP"}
    assert [heard["M"], heard["S"]] == pytest.approx([-6, 6], abs=0.3)  # stored in steps of 0.1
    assert heard["N"] < -4  # of the same family as M
    assert heard["K"] == heard["P"]  # which was never heard


def test_the_shipped_tables_have_every_phone():
    for phone in FAMILY.keys() - {PAUSE}:
        assert table_of(language_of(phone)).entries[phone].shape == (ROWS, WIDTH)
    english = table_of("english").entries
    assert english["S"][5, VOICED] < 0.5 < english["AA"][5, VOICED]
    assert (
        english["S"][5, ENVELOPE].argmax() > GRID_POINTS / 2 > english["AA"][5, ENVELOPE].argmax()
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lab", "0 2500000 s\r\n2500000 10000000 a\r\n"),
        ("a.lab", "0 0.25 x^x-s+a=x@1\n0.25 1 x^s-a+x=x@2\n"),
        ("a.TextGrid", TEXT_GRID),
        ("a.TextGrid", TEXT_GRID.encode("utf-16")),
    ],
)
def test_label_files(tmp_path, name, text):
    assert read_labels(saved(tmp_path / name, text)) == ((0, 0.25, "s"), (0.25, 1, "a"))


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    for consonant, note, length_s in ("s", 60, 0.5), ("m", 60, 0.5), ("s", 72, 0.5), ("s", 60, 2):
        path = folder / f"{consonant}-{note}-{length_s}.wav"
        write(path, sung(f":60:0.2 {consonant}a:{note}:{length_s} :60:0.1"))
        saved(path.with_suffix(".lab"), f"0.2 0.3 {consonant}\n0.3 {0.2 + length_s} a\n")
    return mosaic.open_library(folder)


@pytest.mark.parametrize(
    ("before", "note", "length_s"), [("s", 60, 0.5), ("m", 60, 0.5), ("s", 72, 0.5), ("s", 60, 2)]
)
def test_units_are_chosen_by_context_pitch_and_length(labelled, before, note, length_s):
    segments = [Segment(before, 0, 0.1), Segment("a", 0.1, length_s), Segment("i", length_s, 3)]
    _, vowel, missing = Inventory(labelled).choose(segments, np.full(3, note))
    take = labelled.takes[labelled.take_starts.searchsorted(vowel[0].frames[0]) - 1]
    assert take.name == f"{before}-{note}-{length_s}.wav"
    assert missing is None


def test_a_phone_that_the_labels_lack_comes_from_the_table(labelled):
    segments = [Segment("a", 0.1, 0.5), Segment("i", 0.5, 0.9)]
    guide = articulate(segments, np.full(100, 60.0), np.zeros(100), labelled)
    assert guide.voiced[20:80].all()
    assert guide.envelope_db[70].argmax() < guide.envelope_db[30].argmax()  # a lower first formant


def test_bad_labels_are_named_and_the_take_is_kept(takes, caplog):
    saved(takes / "1.lab", "0 100 a\nnonsense\n")
    with caplog.at_level(logging.WARNING, "mosaic"):
        assert len(mosaic.open_library(takes).takes) == 3
    assert "1.lab: line 2" in caplog.text
