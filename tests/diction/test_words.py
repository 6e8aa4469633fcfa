import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.diction.japanese import morae
from mosaic.diction.numerals import spelt_out
from mosaic.diction.phones import BREATH, language_of
from mosaic.diction.sentences import phrases_in
from mosaic.diction.table import table_of
from mosaic.diction.words import Pronouncer, language_of_latin


def phones(syllables):
    return " ".join(phone for each in syllables for phone in each.phones)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("1,204", "one thousand two hundred four"),
        ("1984", "nineteen eighty four"),
        ("21st", "twenty first"),
        ("-3.14", "minus three point one four"),
        ("$1.05", "one dollar and five cents"),
        ("9:05", "nine oh five"),
        ("50%", "fifty percent"),
        ("007", "zero zero seven"),
    ],
)
def test_numbers(written, words):
    assert spelt_out(written).split() == words.split()


@pytest.mark.parametrize(
    ("kana", "romaji", "spoken"),
    [
        ("しゃしん", "syasin", "sh a sh i nn"),
        ("マッチ", "matchi", "m a cl ch i"),
        ("ゔぁ", "va", "b a"),
        ("にぇ", "nye", "n y e"),
        ("ﾄｰｷｮｰ", "Tōkyō", "t o k y o"),
        ("こんや", "kon'ya", "k o nn y a"),
    ],
)
def test_kana_and_romaji_agree(kana, romaji, spoken):
    assert phones(morae(kana)) == phones(morae(romaji)) == spoken


@pytest.mark.parametrize(
    ("text", "language"),
    [("take me home", "english"), ("kimi no na wa", "japanese"), ("oh say can you", "english")],
)
def test_latin_letters_show_their_language(text, language):
    assert language_of_latin(text.split()) == language


def test_only_unknown_words_are_listed():
    reader = Pronouncer()
    assert phones(reader.read(["o'er"])[0]) == "AO R"
    assert phones(reader.read(["walketh"])[0]) == "W AO K IH TH"
    assert phones(reader.read(["flend"])[0]) == "F L EH N D"
    assert reader.doubts.guesses == {"flend": "f l eh n d"}


def test_punctuation_gives_tunes_and_pauses():
    phrases = phrases_in("Well, is Dr. Lee in? Who knows? No.\n\nGo", Pronouncer())
    assert [(len(p.words), p.boundary_tone) for p in phrases] == [
        (1, "level"), (4, "rise"), (2, "fall"), (1, "fall"), (1, "fall"),
    ]  # fmt: skip
    assert phrases[0].pause_s < phrases[1].pause_s < phrases[3].pause_s


def test_an_accent_may_be_a_letter_of_its_own():
    assert phrases_in("nai\u0308ve", Pronouncer()) == phrases_in("naive", Pronouncer())


@given(st.text("abcdefghijklmnopqrstuvwxyz'é 19.,$あっゃんヴ字", max_size=20))
def test_any_text_is_made_of_phones_that_the_tables_have(text):
    for phrase in phrases_in(text, Pronouncer()):
        for phone in phones(s for word in phrase.words for s in word.syllables).split():
            assert phone in table_of(language_of(phone)).durations_s.keys() - {BREATH}
