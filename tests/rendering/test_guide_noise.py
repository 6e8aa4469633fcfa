"""The guide's noise is random, so the output can only correlate with it if it got through."""

from dataclasses import replace

import numpy as np
import pytest

import mosaic
from mosaic import Settings
from mosaic.performance.record import Flaw
from mosaic.pipeline import resing
from mosaic.stems.guide import analyse_guide
from tests.signals import RATE, at_level, band, band_db, between, db, delayed, noise, sung

NOTE = sung("a:60:0.6")
HISS = at_level(band(noise(0.6), 2000, 12_000), NOTE, -12)[: round(0.4 * RATE)]
GUIDE = np.concatenate([NOTE, HISS, sung("o:63:0.5")])
HISS_S = (0.7, 0.9)


def coherence(output):
    """Of the two waveforms in the hiss, whatever their colours: about 0 for unrelated ones."""
    cross = np.fft.rfft(between(output, *HISS_S)) * np.fft.rfft(between(GUIDE, *HISS_S)).conj()
    cross = cross[600:1600]  # 3 to 8 kHz
    return abs(np.mean(cross / np.abs(cross)))


def converted(library, **controls):
    return mosaic.convert(GUIDE, RATE, library, Settings(**controls))


def test_more_clarity_lets_more_of_it_in(starter):
    none, some, usual = (coherence(converted(starter, clarity=each)) for each in (0, 0.1, 0.4))
    assert none < 0.1
    assert none + 0.2 < some < usual - 0.2


def test_at_clarity_0_the_waveform_plays_no_part(starter):
    guide = analyse_guide(GUIDE, RATE, stem=False)
    heard, unheard = (
        resing(each, [starter], Settings(clarity=0)).samples
        for each in (guide, replace(guide, waveform=None))
    )
    assert np.array_equal(heard, unheard)


def test_it_takes_the_colour_and_level_of_the_noise_that_it_replaces(starter):
    guide = analyse_guide(GUIDE, RATE, stem=False)
    with_it, without = (
        between(resing(each, [starter], Settings()).samples, *HISS_S)
        for each in (guide, replace(guide, waveform=None))
    )
    assert db(with_it) == pytest.approx(db(without), abs=1)
    for edges_hz in (2000, 4000), (4000, 8000), (8000, 12_000):
        assert band_db(with_it, *edges_hz) == pytest.approx(band_db(without, *edges_hz), abs=2)


def test_it_stays_out_of_a_raised_voice(starter):
    assert coherence(converted(starter, transpose=12)) < 0.1


def test_a_guide_with_effects_gives_none_with_or_without_stem():
    dry = sung(" ".join(f"sa:{55 + 2 * n}:{0.3 + n / 20} :60:0.3" for n in range(8)))
    wet = analyse_guide(dry + 0.4 * delayed(dry, 0.37), RATE, stem=False)
    assert wet.flaw is Flaw.ECHO
    assert not wet.waveform.any()
    assert not analyse_guide(dry + 0.4 * delayed(dry, 0.37), RATE, stem=True).waveform.any()
    assert analyse_guide(dry, RATE, stem=False).waveform.any()
