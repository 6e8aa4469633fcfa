import numpy as np
import pytest

import mosaic
from mosaic import Settings
from mosaic.audio.reading import read_audio
from mosaic.performance.analysing import analyse
from mosaic.pipeline import resing
from mosaic.report.measures import agreement
from mosaic.starter.singer import Singer
from tests.signals import RATE, band_db, between, db, noise, periodicity, sung

INSTRUMENT = Settings.load("instrument")


@pytest.fixture(scope="module")
def played(reed):
    """A note on a vowel, one after "s", and one held for twice the length of any take."""
    guide = sung(":60:0.2 a:60:0.6 so:64:0.7 :64:0.3 i:67:4 :67:0.1", Singer(vibrato_cents=70))
    return guide, resing(analyse(guide, RATE), [reed], INSTRUMENT)


def test_a_sung_onset_gets_a_real_attack(played, reed):
    moments_s = reed.time_in_take_s(played[1].lead.frames)
    # The reed's notes start 0.1 s into their takes.
    assert moments_s[[22, 93, 182]] == pytest.approx(0.12, abs=0.05)


def test_a_held_note_stays_in_one_take_near_its_pitch(played, reed):
    frames = played[1].lead.frames[185:575]
    assert len(set(reed.take_of[frames])) == 1
    assert np.abs(reed.semitones[frames] - 67).max() < 1.3
    assert np.mean(np.diff(frames) == 1) > 0.95
    assert reed.time_in_take_s(frames[40:]).min() > 0.2  # and is never attacked again


def test_a_consonant_is_played_as_a_note(played):
    guide, output = (between(each, 0.825, 0.85) for each in (played[0], played[1].samples))
    assert periodicity(guide) < 0.3 < 0.6 < periodicity(output)
    assert band_db(output, 6000, 20000) < band_db(guide, 6000, 20000) - 15


def test_a_breath_between_phrases_is_no_burst_of_noise(reed):
    breath = 0.02 * noise(0.4) * np.hanning(round(0.4 * RATE))
    guide = np.concatenate([sung("a:60:0.5 :60:0.3"), breath, sung(":60:0.3 a:62:0.5")])
    output = mosaic.convert(guide, RATE, reed, INSTRUMENT)
    assert db(between(output, 0.8, 1.2)) < db(breath) - 12


@pytest.mark.parametrize(
    ("guide", "library", "model", "transpose"),
    [
        ("vocadito_14", "instruments/cello", "instrument", 0),
        ("vocadito_14", "instruments/violin", "instrument", 12),
        ("cello-phrase", "instruments/alto-sax", "instrument", 0),
        ("sax-phrase", "voices/nit", "instrument", 0),
    ],
)
def test_real_instruments_both_ways(recordings, guide, library, model, transpose):
    clip = read_audio(recordings / "clips" / f"{guide}.flac")
    output = mosaic.convert(
        clip.samples, clip.rate, recordings / library, Settings.load(model, transpose=transpose)
    )
    found = agreement(analyse(clip.samples, clip.rate), analyse(output, clip.rate), transpose)
    assert found.in_tune_percent > 95
    assert found.level_error_db < 1.5
