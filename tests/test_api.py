import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mosaic
from mosaic import MosaicError, Settings
from mosaic.performance.analysing import analyse
from mosaic.report.measures import agreement
from mosaic.settings import model_names
from mosaic.starter.singer import Singer
from mosaic.system import threads
from tests.signals import (
    RATE,
    between,
    cents,
    db,
    hz,
    level_db,
    noise,
    phrase,
    read,
    sung,
    times,
    tone,
    write,
)

LONGER = ":60:0.3 sa:60:0.6 mi:64:0.6 :64:0.6 to:62:0.6 la:67:0.6 :67:0.3"


def test_the_public_interface():
    assert mosaic.__all__ == [
        "Library", "MosaicError", "Settings", "Stream", "build_library", "convert", "convert_file",
        "open_library", "retouch", "retouch_file", "say", "sing", "transcribe",
    ]  # fmt: skip
    assert all(getattr(mosaic, name).__doc__ for name in mosaic.__all__)


@pytest.mark.parametrize("model", model_names())
@pytest.mark.parametrize("rate", [8000, 22050, 44100, 192000])
def test_the_output_follows_the_guide(starter, rate, model):
    guide = phrase(rate)[:-3]
    output = mosaic.convert(guide, rate, starter, Settings.load(model, transpose=2))
    assert (output.shape, output.dtype) == (guide.shape, np.float32)
    for start_s, note in ((0.3, 62), (0.7, 66), (1.3, 64)):
        found = between(cents(output, hz(note), rate), start_s, start_s + 0.15, rate)
        assert np.median(found) == pytest.approx(0, abs=10 if model == "classic" else 3)
    wanted_db, found_db = level_db(guide, rate=rate), level_db(output, rate=rate)
    assert np.abs(found_db - wanted_db)[wanted_db > wanted_db.max() - 30].mean() < 1
    assert db(between(output, 0.97, 1.1, rate)) < -90


@settings(max_examples=30)
@given(
    st.integers(1, 3000),
    st.sampled_from([8000, 11025, 44101, 96000]),
    st.sampled_from(["noise", "tone", "silence", "dc", "click"]),
    st.sampled_from(model_names()),
    st.sampled_from(
        [
            {},
            {"choir": 2, "growl": 1},
            {"tune": "C", "vibrato": 0, "transpose": "auto"},
            {"transpose": 48},
            {"transpose": -48},
        ]
    ),
)
def test_any_scrap_of_a_guide_gives_as_many_sound_samples(
    starter, count, rate, kind, model, changes
):
    guide = {
        "noise": noise(1, rate),
        "tone": 4 * tone(300, 1, rate),
        "silence": np.zeros(rate),
        "dc": np.ones(rate),
        "click": np.eye(1, rate)[0],
    }[kind][:count]
    output = mosaic.convert(guide, rate, starter, Settings.load(model, **changes))
    assert len(output) == count
    assert np.abs(output).max() <= (0 if kind == "silence" else 1)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + 0.3,
        lambda x: (
            x + sum(0.01 / k * np.sin(2 * np.pi * 60 * k * times(len(x) / RATE)) for k in (1, 2, 3))
        ),
        lambda x: x + 0.002 * noise(len(x) / RATE),
        lambda x: x.clip(-0.3, 0.3),
        lambda x: x * 1e-4,
        lambda x: -x,
        lambda x: np.round(x * 32767).astype(np.int16),
    ],
    ids=["dc", "hum", "hiss", "clipping", "quiet", "polarity", "integers"],
)
def test_a_flawed_guide_gives_what_the_clean_one_gives(starter, spoil):
    clean, flawed = (
        mosaic.convert(each, RATE, starter) for each in (sung(LONGER), spoil(sung(LONGER)))
    )
    found = agreement(analyse(clean, RATE), analyse(flawed, RATE))
    assert found.in_tune_percent > 96
    assert found.level_error_db < 1
    assert db(between(flawed, 1.65, 2)) < db(flawed) - 40


def test_a_pure_sine_is_sung(starter):
    output = mosaic.convert(0.2 * np.sin(2 * np.pi * 330 * times(1)), RATE, starter)
    assert np.median(cents(output, 330)) == pytest.approx(0, abs=2)
    assert db(output) == pytest.approx(-17, abs=0.5)


def test_a_hot_guide_is_turned_down_and_said_so(starter, caplog):
    output = mosaic.convert(np.sign(tone(220)), RATE, starter)
    assert 0.9 < np.abs(output).max() < 1
    assert "level was lowered by" in caplog.text


def test_a_full_mix_is_warned_of_and_a_solo_is_not(starter, caplog):
    mosaic.convert(sung(LONGER), RATE, starter)
    assert not [each for each in caplog.records if each.levelno >= logging.WARNING]
    seconds = len(sung(LONGER)) / RATE
    chord = sum(tone(hz(note), seconds) for note in (41, 53, 57, 60, 64))
    drums = noise(seconds) * np.exp(-20 * (times(seconds) % 0.5))
    mosaic.convert(0.5 * sung(LONGER) + 0.15 * chord + 0.1 * drums, RATE, starter)
    assert "full mix" in caplog.text


@pytest.mark.parametrize(("note", "moved"), [(40, 24), (50, 12), (64, 0), (86, -12)])
def test_auto_moves_by_whole_octaves(starter, note, moved):
    output = mosaic.convert(sung(f"a:{note}:0.6"), RATE, starter, Settings(transpose="auto"))
    assert np.median(analyse(output, RATE).pitch_hz) == pytest.approx(hz(note + moved), rel=0.005)


def test_with_no_flag_nothing_moves_and_a_far_guide_gets_a_hint(starter, caplog):
    output = mosaic.convert(sung("a:45:0.6"), RATE, starter)
    assert np.median(cents(output, hz(45))) == pytest.approx(0, abs=3)
    assert "below the library's range" in caplog.text
    assert "--transpose 12" in caplog.text


def test_the_core_count_does_not_change_the_output(starter, monkeypatch):
    outputs = []
    for cores in (1, 5):
        monkeypatch.setattr(threads, "core_count", lambda cores=cores: cores)
        outputs.append(mosaic.convert(np.tile(phrase(), 8), RATE, starter))
    assert np.array_equal(*outputs)


def test_a_long_guide_does_not_drift(starter):
    rate, line = 11025, sung("ta:60:0.5 :60:0.1 mi:64:0.4", rate=11025)
    output = mosaic.convert(np.tile(line, 120), rate, starter)
    second, last = (level_db(between(output, s, s + 1, rate), 0.023, rate) for s in (1, 118))
    errors = {
        lag: np.abs(second.clip(-50) - np.roll(last.clip(-50), lag)).sum() for lag in range(-20, 21)
    }
    assert min(errors, key=errors.get) == 0


def test_a_library_of_one_note_still_sings(tmp_path):
    take = write(tmp_path / "note.wav", sung("a:72:0.3", Singer(tract=1.2)))
    for model in model_names():
        output = mosaic.convert(phrase(), RATE, take, Settings.load(model))
        assert agreement(analyse(phrase(), RATE), analyse(output, RATE)).in_tune_percent > 85


def test_files_and_arrays_agree(here, starter):
    write("float.wav", phrase(), subtype="FLOAT")
    mosaic.convert_file("float.wav", "starter", "new/out.wav")
    assert np.array_equal(read("new/out.wav"), mosaic.convert(phrase(), RATE, starter))
    with pytest.raises(MosaicError, match="already exists"):
        mosaic.convert_file("guide.wav", starter, "new/out.wav")


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        ([], RATE, "no samples"),
        ([0.0, np.nan], RATE, "NaN"),
        (["a"], RATE, "must be numbers"),
        (np.zeros((2, 999)), RATE, "999 channels"),
        (np.zeros(9), 44.1, "sample rate"),
    ],
)
def test_bad_arrays(starter, samples, rate, cause):
    with pytest.raises(MosaicError, match=f"the guide: .*{cause}"):
        mosaic.convert(samples, rate, starter)
