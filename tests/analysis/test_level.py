import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.level import joined_level_db, split_level
from mosaic.performance.analysing import analyse
from tests.signals import RATE, band_db, between, db, noise, sung, times, tone


def test_a_half_scale_sine_is_at_minus_nine():
    found = analyse(0.5 * np.sin(2 * np.pi * 440 * times(0.5)), RATE)
    assert found.level_db[10:-10] == pytest.approx(-9.03, abs=0.05)


def test_a_low_note_has_a_steady_level():
    found = analyse(tone(70, 1, harmonics=40), RATE)
    assert np.ptp(joined_level_db(found.level_db, found.detail_db)[80:-80]) < 0.2


@given(st.lists(st.floats(1e-12, 10), min_size=1, max_size=20))
def test_level_and_detail_join_again(values):
    power = np.repeat(values, 4) * np.tile([1, 3, 0.1, 1], len(values))
    assert joined_level_db(*split_level(power)) == pytest.approx(10 * np.log10(power), abs=1e-3)


def test_rumble_and_dc_go_and_the_voice_stays_in_place():
    voice = tone(220, 1)
    result = cleaned(voice + 0.3 + 0.1 * np.sin(2 * np.pi * 15 * times(1)), RATE)
    assert db(between(result - voice, 0.2, 0.8)) < db(voice) - 50


@pytest.mark.parametrize("mains_hz", [50, 60.03])
def test_hum_goes(mains_hz):
    voice = sung("la:48:1 :48:1 mi:52:1 lo:55:1")
    hum = sum(0.01 / k * np.sin(2 * np.pi * k * mains_hz * times(4)) for k in (1, 2, 3))
    assert db(between(cleaned(voice + hum, RATE), 1.2, 1.8)) < db(hum) - 30


@pytest.mark.parametrize("pitch_hz", [100, 120, 200, 300])
def test_a_note_held_on_a_mains_harmonic_is_not_hum(pitch_hz):
    note = tone(pitch_hz, 3)
    kept_db = band_db(cleaned(note, RATE), pitch_hz - 5, pitch_hz + 5)
    assert kept_db == pytest.approx(band_db(note, pitch_hz - 5, pitch_hz + 5), abs=0.2)


def test_steady_hiss_is_not_counted_but_a_long_s_is():
    hissy = analyse(sung("la:55:1 :55:1 lo:57:1") + 0.003 * noise(3), RATE)
    assert np.median(hissy.level_db[120:180]) < db(0.003 * noise(1)) - 15
    ess = analyse(np.concatenate([tone(200), 0.01 * noise(0.6), np.zeros(RATE // 2)]), RATE)
    assert np.median(ess.level_db[70:110]) == pytest.approx(
        -40 + 10 * np.log10(7600 / 22050), abs=1
    )
