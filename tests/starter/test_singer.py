import numpy as np
import pytest

from mosaic.starter.singer import Singer
from tests.signals import band_db, between, cents, db, hz, periodicity, song, sung


def test_the_closures_and_the_sound_keep_the_notes_pitch():
    truth = song("a:57:1")
    assert np.diff(truth.closures_s) == pytest.approx(1 / 220)
    assert np.median(cents(truth.samples, 220)) == pytest.approx(0, abs=0.2)


def test_vibrato_has_its_depth():
    found = between(cents(sung("a:60:2", Singer(vibrato_cents=50)), hz(60)), 0.5, 1.8)
    assert found.std() == pytest.approx(50 / 2**0.5, rel=0.1)


def test_vowels_have_their_formants():
    a, i = sung("a:45:0.5"), sung("i:45:0.5")
    assert band_db(a, 650, 1250) > band_db(i, 650, 1250) + 10
    assert band_db(i, 2100, 2400) > band_db(a, 2100, 2400) + 6


def test_a_fricative_is_high_noise_and_a_rest_is_silent():
    samples = sung(":60:0.2 sa:60:0.4")
    ess = between(samples, 0.21, 0.29)
    assert periodicity(ess) < 0.2
    assert band_db(ess, 4000, 12000) > db(ess) - 3
    assert not between(samples, 0, 0.19).any()
