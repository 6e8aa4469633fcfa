import struct

import pytest

import mosaic
from mosaic.diction.labelled import label_warnings, segments_of
from mosaic.library.labels import Label, labels_beside, read_labels
from tests.scores import saved

WANTED = ((0, 0.25, "s"), (0.25, 1, "a"))

# The tier of phones has fewer intervals than that of words, and comes after a tier of points.
SHORT = """"ooTextFile" "TextGrid" 0 1 <exists> 3 tiers ! a comment with 1 number and a "quote"
"TextTier" "beats" 0 1 1
0.5 "IntervalTier"
"IntervalTier" "words" 0 1 3
0 0.1 "" 0.1 0.9 "say ""sa""!" 0.9 1 ""
"IntervalTier" "Ann - phones" 0 1 2 intervals
0 0.25 "s" ! interval 1 on tier 3
0.25 1 "a"
"""
LONG = """File type = "ooTextFile"
Object class = "TextGrid"
xmin = 0
xmax = 1
tiers? <exists>
size = 1
item []:
    item [1]:
        class = "IntervalTier"
        name = "anything"
        xmin = 0
        xmax = 1
        intervals: size = 2
        intervals [1]:
            xmin = 0
            xmax = 2.5e-1
            text = "s"
        intervals [2]:
            xmin = 0.25
            xmax = 1
            text = "a"
"""
CHRONOLOGICAL = """"Praat chronological TextGrid text file"
0 1   ! Time domain.
2   ! Number of tiers.
"TextTier" "beats" 0 1
"IntervalTier" "phones" 0 1
2 0 0.25 "s"
1 0.1 "x"
2 0.25 1 "a"
"""
BINARY = b"".join(
    [
        b"ooBinaryFile\x08TextGrid" + struct.pack(">dd?i", 0, 1, True, 1),
        b"\x0cIntervalTier\x00\x06phones" + struct.pack(">ddi", 0, 1, 2),
        struct.pack(">dd", 0, 0.25) + b"\x00\x01s",
        struct.pack(">dd", 0.25, 1) + b"\xff\xff\x00\x01\x00a",
    ]
)


@pytest.mark.parametrize("content", [SHORT, LONG, CHRONOLOGICAL, BINARY])
def test_each_form_of_a_textgrid(tmp_path, content):
    assert read_labels(saved(tmp_path / "a.TextGrid", content)) == WANTED


@pytest.mark.parametrize(
    "text",
    [
        "0 2500000 sil-s+a -310.5 SA\n2500000 10000000 s-a -90.1\n///\n0 10000000 o\n",
        '#!MLF!#\n"*/a.lab"\n0 2500000 s+a\n2500000 10000000 a\n.\n',
        "0 1000000 x^x-s+a=x[2]\n1000000 2500000 x^x-s+a=x[3]\n2500000 10000000 x^s-a+x=x[2]\n",
        "#\n0.250 125 s\n1.000 125 a\n",
        "separator ;\nnfields 1\n#\n 0.25 26 s ; stress 0\n 1 26 a\n",
    ],
)
def test_each_form_of_a_lab_file(tmp_path, text, caplog):
    assert read_labels(saved(tmp_path / "a.lab", text)) == WANTED
    assert not caplog.text


def test_a_transcript_does_not_hide_the_textgrid(tmp_path, caplog):
    saved(tmp_path / "a.lab", "hello world again\n")
    assert labels_beside(tmp_path / "a.wav") == ()
    assert "a.lab: has no phones with times" in caplog.text
    caplog.clear()
    saved(tmp_path / "a.TextGrid", LONG)
    assert labels_beside(tmp_path / "a.wav") == WANTED
    assert not caplog.text


@pytest.mark.parametrize(
    ("symbols", "phones"),
    [
        ("ʃ i\u02d0 w ə z tʰ aj spn ç", "SH IY W AX Z T AY sil HH"),
        ("ɕ i ɾ \u026f\u0325 ɴ", "sh i r u nn"),
        ("pau hh_B ax_I l_I ow1_E", "sil HH AX L OW"),
        ("k a N pau", "k a nn sil"),
        ("hello a world", "sil sil sil"),
    ],
)
def test_each_alphabet(symbols, phones):
    labels = [Label(number, number + 1, each) for number, each in enumerate(symbols.split())]
    assert " ".join(segment.phone for segment in segments_of(labels)) == phones


def test_the_phones_of_one_label_follow_each_other():
    segments = segments_of([Label(0, 1, "a"), Label(1, 4, "k a i"), Label(4, 5, "o")])
    assert [(each.start_s, each.end_s) for each in segments[1:4]] == [(1, 2), (2, 3), (3, 4)]


def test_labels_that_cannot_be_used_are_named(takes, here, run):
    saved(takes / "0.lab", "0 0.1 s\n0.1 0.4 a\n0.4 0.5 %%\n0.5 0.6 sil\n")
    saved(takes / "1.lab", "0 0.1 s\n90 91 a\n")
    assert label_warnings(mosaic.open_library(takes)) == [
        "the take 0.wav: the labels %% are no phones that Mosaic can use",
        "the take 1.wav: the labels after its end are not used",
    ]
    assert "the labels %%" in run("library", "build", takes, "-o", "a.mosaic").stderr
    assert "the labels %%" in run("say", "hi", "-l", "a.mosaic", "-o", "a.wav").stderr
