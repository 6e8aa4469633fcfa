"""Growl, fry, quiet singing and the gate, from guide to output."""

import numpy as np
import pytest
from scipy import signal

import mosaic
from mosaic import MosaicError, Settings
from mosaic.performance.analysing import analyse
from tests.signals import RATE, band_db, between, db, fry, growl, level_db, phrase, sung


@pytest.mark.parametrize("cycle", [2, 3])
@pytest.mark.parametrize("transpose", [0, 5])
def test_a_growl_comes_out_rough_on_its_note(starter, cycle, transpose):
    output = mosaic.convert(growl(220.5, cycle), RATE, starter, Settings(transpose=transpose))
    pitch_hz = 220.5 * 2 ** (transpose / 12)
    assert analyse(output, RATE).pitch_hz[15:-15] == pytest.approx(pitch_hz, rel=0.02)

    def subharmonic_db(start_s):
        part, at_hz = between(output, start_s, start_s + 0.6), (2 + 1 / cycle) * pitch_hz
        return band_db(part, at_hz - 8, at_hz + 8) - band_db(part, 1.9 * pitch_hz, 2.1 * pitch_hz)

    assert -26 < subharmonic_db(1.2) < -6
    assert max(subharmonic_db(0.2), subharmonic_db(2.2)) < subharmonic_db(1.2) - 12


@pytest.mark.parametrize("settings", [Settings(), Settings(transpose=12, tune="C major")])
def test_fry_comes_out_as_slow_uneven_pulses_in_any_key(starter, settings):
    found_db = level_db(between(mosaic.convert(fry(45), RATE, starter, settings), 1.1, 1.8), 0.004)
    intervals_ms = np.diff(signal.find_peaks(found_db, prominence=10, distance=10)[0])
    assert intervals_ms.mean() == pytest.approx(1000 / 45, rel=0.1)
    assert 0.04 < intervals_ms.std() / intervals_ms.mean() < 0.25


def test_a_quiet_verse_is_sung_whole(starter):
    verse = phrase()
    output = mosaic.convert(np.concatenate([verse, 0.01 * verse]), RATE, starter)
    loud_db, quiet_db = (level_db(half) for half in np.split(output, 2))
    sounding = loud_db > loud_db.max() - 30
    assert np.mean(np.abs(quiet_db + 40 - loud_db)[sounding]) < 2


@pytest.mark.parametrize(("gate", "kept"), [(None, 3), (35, 3), (22, 2), (-22, 2), (10, 1)])
def test_the_gate_silences_what_lies_that_far_under_the_loud_notes(starter, gate, kept):
    notes = [sung("la:60:0.8 :60:0.2") * 10 ** (gain_db / 20) for gain_db in (0, -16, -28)]
    output = mosaic.convert(np.concatenate(notes), RATE, starter, Settings(gate=gate))
    for number, (part, note) in enumerate(zip(np.split(output, 3), notes, strict=True)):
        if number < kept:
            assert db(part) == pytest.approx(db(note), abs=1)
        else:
            assert not part.any()


@pytest.mark.parametrize("wrong", [{"gate": "loud"}, {"gate": 500}, {"stem": 1}])
def test_a_wrong_gate_or_stem_is_named(wrong):
    with pytest.raises(MosaicError, match=next(iter(wrong))):
        Settings(**wrong)
