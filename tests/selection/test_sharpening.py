"""Formants that blending or a high guide blurred, in ``convert`` and in ``retouch``."""

import numpy as np
import pytest

import mosaic
from mosaic import Settings
from mosaic.analysis.envelope import GRID_HZ
from mosaic.analysis.ripple import deepening_db, evenly_deepening_db, ripple_db, ripple_power
from mosaic.performance.analysing import analyse
from mosaic.performance.edits import edited
from mosaic.retouching import voice
from mosaic.selection import target
from tests.signals import RATE, sung
from tests.stages import select

WORDS = "sa:57:0.5 me:59:0.5 ti:60:0.5 lo:62:0.5 ku:64:0.5 :64:0.2"
MIDDLE = (GRID_HZ > 1500) & (GRID_HZ < 4000)
SLOPE_DB = -0.004 * GRID_HZ[None]
FORMANTS_DB = 6 * np.cos(2 * np.pi * GRID_HZ[None] / 800)


def test_the_ripple_is_the_formants_without_the_slope():
    ripple = ripple_db(SLOPE_DB + FORMANTS_DB)
    assert ripple[:, MIDDLE] == pytest.approx(FORMANTS_DB[:, MIDDLE], abs=0.2)
    assert ripple_power(ripple)[0, 4] == pytest.approx(6**2 / 2, rel=0.05)


def test_deepening_scales_the_formants_and_leaves_the_fundamental():
    envelope_db = SLOPE_DB + FORMANTS_DB
    ripple = ripple_db(envelope_db)
    by_band_db = deepening_db(ripple, np.full_like(ripple_power(ripple), 1.5))
    assert by_band_db == pytest.approx(evenly_deepening_db(envelope_db, np.array([1.5])), abs=1e-4)
    assert by_band_db[:, MIDDLE] == pytest.approx(FORMANTS_DB[:, MIDDLE] / 2, abs=0.1)
    assert not by_band_db[:, GRID_HZ < 250].any()


def depth_db(envelope_db, voiced):
    return np.sqrt(np.mean(ripple_db(envelope_db[voiced])[:, GRID_HZ < 4000] ** 2))


@pytest.mark.parametrize(("transpose", "is_much"), [(-5, True), (0, True), (12, False)])
def test_a_raised_voice_is_sharpened_least(starter, monkeypatch, transpose, is_much):
    guide = edited(analyse(sung(WORDS), RATE), Settings(), transpose)
    sharp = select(guide, starter, Settings()).envelope_db
    monkeypatch.setattr(target, "sharpened", lambda envelope_db, *_: envelope_db)
    plain = select(guide, starter, Settings()).envelope_db
    gain = depth_db(sharp, guide.voiced) / depth_db(plain, guide.voiced)
    assert gain > 1.05 if is_much else gain == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("transpose", "gain"), [(-12, 1.2), (-6, 1.1), (0, 1), (5, 1)])
def test_retouch_sharpens_a_voice_as_far_as_it_is_lowered(monkeypatch, transpose, gain):
    def retouched_depth_db():
        output = mosaic.retouch(sung("a:60:0.5 i:60:0.5"), RATE, Settings(transpose=transpose))
        found = analyse(output, RATE)
        return depth_db(found.envelope_db, found.voiced)

    sharp_db = retouched_depth_db()
    monkeypatch.setattr(voice, "_SHARPENING_PER_HZ", 0)
    found_gain = sharp_db / retouched_depth_db()
    assert found_gain > gain if transpose < 0 else found_gain == gain
