"""Each control, measured on the audio."""

import numpy as np
import pytest
from scipy import signal

import mosaic
from mosaic import Settings
from mosaic.starter.singer import Singer
from tests.signals import (
    RATE,
    band_db,
    between,
    cents,
    db,
    harmonicity_db,
    hz,
    level_db,
    phrase,
    sung,
)  # fmt: skip

VIBRATO = Singer(vibrato_cents=50, breath=0.003)


@pytest.fixture(scope="module")
def convert(starter):
    return lambda guide, **controls: mosaic.convert(guide, RATE, starter, Settings(**controls))


@pytest.fixture(scope="module")
def note(convert):
    return lambda **controls: between(convert(sung("a:57:1.5"), **controls), 0.25, 1.25)


def contour(samples, semitones, start_s=0.5, stop_s=1.8):
    return between(cents(samples, hz(semitones)), start_s, stop_s)


@pytest.mark.parametrize(
    "neutral",
    [
        {"transpose": 0},
        {"tune": "A minor", "tune_strength": 0},
        {"vibrato": 1},
        {"vibrato_cents": 0, "vibrato_hz": 7},
        {"formant": 0, "effort_db": 0, "breath": 0},
        {"roughness": 0, "growl": 0},
        {"mix": 1, "choir": 1},
    ],
    ids=str,
)
def test_a_neutral_value_changes_nothing(convert, neutral):
    assert np.array_equal(convert(phrase(), **neutral), convert(phrase()))


@pytest.mark.parametrize(
    ("key", "strength", "centre"),
    [("chromatic", 1, 61), ("A minor", 1, 62), ("F# major", 1, 61), ("chromatic", 0.5, 61.15)],
)
def test_tune_moves_the_centre_and_keeps_the_vibrato(convert, key, strength, centre):
    found = contour(convert(sung("a:61.3:2", VIBRATO), tune=key, tune_strength=strength), centre)
    assert found.mean() == pytest.approx(0, abs=5)
    assert found.std() == pytest.approx(50 / 2**0.5, rel=0.1)


def test_tune_keeps_a_slide(convert):
    output = convert(sung("a:60.3:0.6 a:61.8:0.6"), tune="C major")
    found = contour(output, 61, 0.2, 1)
    assert (found[0], found[-1]) == pytest.approx((-100, 100), abs=6)
    assert np.sum(np.abs(found) < 80) > 0.02 * RATE


@pytest.mark.parametrize("scale", [0, 0.5, 2])
def test_vibrato_is_scaled(convert, scale):
    found = contour(convert(sung("a:60:2.2", VIBRATO), vibrato=scale), 60)
    assert found.std() == pytest.approx(scale * 50 / 2**0.5, abs=4)
    assert found.mean() == pytest.approx(0, abs=6)


def test_flattening_keeps_the_melody(convert):
    output = convert(sung("a:60:0.8 a:61:0.8 a:60:0.8", VIBRATO), vibrato=0)
    for start_s, semitones in ((0.2, 60), (1.0, 61), (1.8, 60)):
        assert np.abs(contour(output, semitones, start_s, start_s + 0.4)).max() < 15


def test_vibrato_is_added_to_held_notes_only(convert):
    output = convert(sung("a:60:2 :60:0.2 a:60:0.25 :60:0.2"), vibrato_cents=40, vibrato_hz=7)
    found = contour(output, 60)
    assert found.std() == pytest.approx(40 / 2**0.5, rel=0.1)
    assert np.abs(np.fft.rfft(found, 10 * RATE)).argmax() / 10 == pytest.approx(7, abs=0.2)
    assert np.abs(contour(output, 60, 2.27, 2.38)).max() < 8


@pytest.mark.parametrize("semitones", [-3, 3])
def test_formant_moves_the_resonances_and_not_the_pitch(note, semitones):
    def centroid_hz(samples):
        bins_hz, power = signal.periodogram(samples, RATE)
        return np.average(bins_hz, weights=power * (bins_hz > 400) * (bins_hz < 2500))

    shifted = note(formant=semitones)
    assert 12 * np.log2(centroid_hz(shifted) / centroid_hz(note())) == pytest.approx(
        semitones, abs=1
    )
    assert np.median(cents(shifted, hz(57))) == pytest.approx(0, abs=2)


@pytest.mark.parametrize("effort_db", [-9, 6])
def test_effort_tilts_the_spectrum_at_the_same_level(note, effort_db):
    def tilt_db(samples):
        return band_db(samples, 2750, 3200) - band_db(samples, 400, 600)

    assert tilt_db(note(effort_db=effort_db)) - tilt_db(note()) == pytest.approx(effort_db, abs=1)
    assert db(note(effort_db=effort_db)) == pytest.approx(db(note()), abs=0.2)


@pytest.mark.parametrize(
    ("name", "values"), [("breath", (-1, 0, 0.4, 1)), ("roughness", (0, 0.3, 1))]
)
def test_breath_and_roughness_lower_the_harmonicity(note, name, values):
    found_db = [harmonicity_db(note(**{name: value}), hz(57)) for value in values]
    assert np.diff(found_db).max() < -3


def test_growl_adds_subharmonics(note):
    def third_db(samples):
        return band_db(samples, 3.3 * hz(57), 3.37 * hz(57)) - db(samples)

    assert third_db(note()) + 15 < third_db(note(growl=0.3)) < third_db(note(growl=1)) - 5


def test_mix_is_aligned_with_the_guide(convert):
    assert np.array_equal(convert(phrase(), mix=0), phrase())
    assert convert(phrase(), mix=0.25) == pytest.approx(
        0.25 * convert(phrase()) + 0.75 * phrase(), abs=1e-6
    )


def test_the_seed_decides_the_noise(convert):
    assert np.array_equal(convert(phrase(), seed=5), convert(phrase(), seed=5))
    assert not np.array_equal(convert(phrase(), seed=5), convert(phrase(), seed=6))


def test_a_choir_is_wide_thick_and_as_loud_as_the_guide(convert):
    guide = sung(":60:0.2 la:60:2.5 :60:0.2")
    choir = convert(guide, choir=6)
    assert choir.shape == (len(guide), 2)
    assert [db(choir[:, 0]), db(choir[:, 1])] == pytest.approx([db(guide)] * 2, abs=1)
    assert 0.1 < np.corrcoef(choir.T)[0, 1] < 0.9
    assert np.median(contour(choir[:, 0], 60)) == pytest.approx(0, abs=12)
    # Voices that are a little out of tune with each other beat.
    assert level_db(between(choir[:, 0], 0.6, 2.5), 6 / hz(60)).std() > 0.7
    assert np.array_equal(choir, convert(guide, choir=6))


def test_a_choir_draws_on_every_library(starter, reed):
    def brightness_db(libraries):
        left, right = mosaic.convert(sung("a:60:1"), RATE, libraries, Settings(choir=2)).T
        return [band_db(side, 2000, 6000) - db(side) for side in (left, right)]

    assert brightness_db([starter, reed])[1] > brightness_db([starter])[1] + 3
    assert brightness_db([reed, starter])[0] > brightness_db([starter])[0] + 3
