# ruff: noqa: E501 (a case reads best on one line)
import pytest

from mosaic import MosaicError
from mosaic.diction.sentences import phrases_in
from mosaic.diction.speech import spoken
from mosaic.diction.words import Pronouncer
from mosaic.diction.written import as_spoken
from mosaic.system.remarks import Remarks


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("It floods [1]. Hello [laughs] there[2, 3].", "It floods . Hello laughs there ."),
        ("read[r eh1 d] it", "read[r eh1 d] it"),
        ("See [the page](https://a.org/b).", "See the page."),
        ("See https://www.example.com/news?id=3.", "See W W W dot example dot com slash news."),
        ("ann@mail.co.uk", "ann at mail dot C O dot U K"),
        ("World War II, Part I, chapter XLII", "World War two, Part one, chapter forty two"),
        ("Henry VIII's wife and Queen Elizabeth I", "Henry the eighth's wife and Queen Elizabeth the first"),
        ("I told Henry I would MIX a CD in the war I lost", "I told Henry I would MIX a CD in the war I lost"),
        ("30°C, 1 kg, 10km", "thirty degrees Celsius, one kilogram, ten kilometers"),
        ("60 km/h on 5 m²", "sixty kilometers per hour on five square meters"),
        ("1500 m in the 1990s", "one thousand five hundred meters in the nineteen nineties"),
        ("1/2, 3/4 and 2 2/3", "one half , three quarters and two and two thirds"),
        ("1½ and ⅛", "one and a half and one eighth"),
        ("$2.5M or £3bn or 5 €", "two point five million dollars or three billion pounds or five euros"),
        ("at 9 am, 9:30pm or 10:00 a.m. today", "at nine [ey] M, nine thirty P M or ten [ey] M today"),
        ("at 9 p.m. Then .5 and $.50", "at nine P M. Then point five and fifty cents"),
        ("A U.S. citizen in the U.S.A. He left", "A U S citizen in the U S [ey]. He left"),
        ("St. Louis has Main St. and Dr. J. Smith", "saint Louis has Main street and doctor J Smith"),
        ("Plan B. Then so do I. Mary", "Plan B. Then so do I. Mary"),
        ("No. 5, pp. 10-12, #1", "number five , pages ten to twelve , number one"),
        ("2024-03-05 or Jan. 2", "March fifth twenty twenty four or January second"),
        ("555-0123", "five five five, zero one two three"),
        ("won\u00adder\u200bful", "wonderful"),
    ],
)  # fmt: skip
def test_what_is_written_is_said_in_words(written, said):
    assert as_spoken(written, Remarks()).split() == said.split()


@pytest.mark.parametrize(
    ("written", "warning"),
    [
        ("Fine.\nI ♥ you", "line 2: the symbol ♥ is not spoken"),
        ("Say [r eh dd]", "line 1: [r eh dd] is neither English phones"),
        ("Hello 你好 and 안녕", "unknown words 你好, 안녕: only Latin"),
        ("A won\ufffder", "won\ufffder holds a byte"),
    ],
)
def test_what_cannot_be_said_is_named(written, warning):
    reader = Pronouncer()
    assert phrases_in(written, reader)
    assert reader.doubts.warnings()[0].startswith(warning)


def test_a_text_with_no_punctuation_is_said_in_breaths():
    assert [len(each.words) for each in phrases_in("word " * 100, Pronouncer())] == [40, 40, 20]


def test_a_text_of_over_an_hour_is_refused(starter):
    with pytest.raises(MosaicError, match="limit of 60 minutes"):
        spoken("777,777,777,777 " * 700, Pronouncer(), starter, seed=0)
