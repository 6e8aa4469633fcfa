import contextlib
from dataclasses import fields

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mosaic import MosaicError, Settings
from mosaic.scales import note_name, pitch_classes
from mosaic.settings import model_names, model_path
from tests.signals import FIXTURES


def test_the_voice_model_is_the_default():
    assert model_names() == ["classic", "instrument", "speech", "text", "voice"]
    assert Settings.load("voice") == Settings()
    assert Settings().clarity <= 0.4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_edited_copy(tmp_path, encoding):
    text = (
        model_path("voice").read_text().replace("continuity = 1.0", "continuity = 2  # très long")
    )
    (tmp_path / "mine.toml").write_text(text, encoding, newline="\r\n")
    assert Settings.load(tmp_path / "mine.toml", seed=3) == Settings(continuity=2, seed=3)


def test_format_1_still_opens():
    found = Settings.load(FIXTURES / "model-1.toml")
    assert (found.clarity, found.blend, found.tune, found.legato) == (0.2, 8, "D minor", True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("claritty = 1", "no setting 'claritty'; did you mean clarity"),
        ("clarity = 7", "clarity must be a number from 0 to 1, not 7"),
        ("clarity = nan", "clarity must be"),
        ("clarity = true", "clarity must be"),
        ("blend = 1.5", "blend must be a whole number"),
        ('matcher = "best"', "matcher must be phonemes or notes or classic"),
        ("legato = 1", "legato must be false or true"),
        ('tune = "H sharp"', "not a key"),
        ("format = 2", "format 2"),
        ("\nclarity 1", "line 2"),
    ],
)
def test_a_wrong_key_or_value_is_named(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(MosaicError, match=f"mine.toml: .*{cause}"):
        Settings.load(tmp_path / "mine.toml")


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([each.name for each in fields(Settings)] + ["format"]),
    st.sampled_from(["[1]", "{a=1}", "inf", "-1", "1e999", '""', "2020-01-01", "9" * 30])
    | st.text(),
)
def test_fuzzed_models(tmp_path, key, value):
    (tmp_path / "a.toml").write_text(f"{key} = {value}", "utf-8")
    with contextlib.suppress(MosaicError):
        assert 0 <= Settings.load(tmp_path / "a.toml").clarity <= 1


def test_keys_by_hand():
    assert (
        pitch_classes("A minor")
        == pitch_classes("c")
        == pitch_classes("Am")
        == {0, 2, 4, 5, 7, 9, 11}
    )
    assert pitch_classes("F# major") == pitch_classes("Gb  MAJOR") == {6, 8, 10, 11, 1, 3, 5}
    assert pitch_classes("b minor") == pitch_classes("D") != pitch_classes("Bb minor")
    assert len(pitch_classes("chromatic")) == 12
    assert [note_name(n) for n in (60, 69.4, 22)] == ["C4", "A4", "A#0"]
