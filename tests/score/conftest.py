import pytest

from mosaic import Settings
from mosaic.diction.words import Doubts
from mosaic.dsp.frames import to_semitones
from mosaic.score.lyrics import song_of
from mosaic.score.performer import performed
from mosaic.score.reading import read_score, sung_parts
from tests.scores import saved


@pytest.fixture
def score_of(tmp_path):
    def read(content, name="a.xml", verse=None, rubato=False):
        return read_score(saved(tmp_path / name, content), verse, rubato=rubato)

    return read


@pytest.fixture
def part_of(score_of):
    return lambda *given, **options: sung_parts(score_of(*given, **options), None)[0]


@pytest.fixture
def notes_of(part_of):
    def read(*given, **options):
        notes = part_of(*given, **options).notes
        return [(round(n.start_s, 3), round(n.end_s, 3), n.semitones, n.text) for n in notes]

    return read


@pytest.fixture
def words_of(part_of):
    """The syllables as they are sung, and the warnings about them."""

    def read(*given):
        doubts = Doubts()
        song = song_of(part_of(*given), None, None, doubts)
        return " ".join(note.text for note in song.part.notes), doubts.warnings()

    return read


@pytest.fixture
def guide_of(part_of, starter):
    def perform(*given):
        song = song_of(part_of(*given), None, None, Doubts())
        return performed(song, song.part.end_s + 1, starter, Settings())

    return perform


@pytest.fixture
def semitones_of(guide_of):
    """One for each hundredth of a second."""
    return lambda *given: to_semitones(guide_of(*given).pitch_hz)
