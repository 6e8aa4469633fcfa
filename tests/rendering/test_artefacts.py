"""The faults that no meter of words or likeness hears, each with a measured criterion."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import mosaic
from mosaic import Settings
from mosaic.dsp.frames import WIDE_RATE
from mosaic.performance.analysing import analyse
from mosaic.starter.singer import Singer
from mosaic.system.threads import BLOCK_FRAMES
from tests.signals import (
    RATE,
    band,
    band_db,
    between,
    cents,
    db,
    harmonicity_db,
    hz,
    level_db,
    noise,
    periodicity,
    phrase,
    sung,
    times,
    write,
)  # fmt: skip
from tests.stages import render, select

HELD = ":62:0.1 a:62:6 :62:0.1"  # long enough to cross a block's edge


@pytest.fixture(scope="module")
def held(starter):
    return between(mosaic.convert(sung(HELD), RATE, starter), 0.4, 5.8)


def click_db(samples):
    """The largest sudden departure from the period before, against the note's level."""
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(len(samples), 1 / RATE) / hz(62))
    surprise = samples - np.fft.irfft(np.fft.rfft(samples) * delay, len(samples))
    return level_db(surprise, 0.001)[50:-50].max() - db(samples)


def test_joins_do_not_click(held):
    assert len(held) > BLOCK_FRAMES * RATE / 100
    one_sample_lost = np.delete(held, RATE)
    assert click_db(held) < -20 < click_db(one_sample_lost)


def test_joins_do_not_step_in_level(held):
    assert np.ptp(level_db(held, 6 / hz(62))[30:-30]) < 0.5


def test_a_held_note_does_not_flutter(held):
    assert cents(held, hz(62))[5000:-5000].std() < 2
    for number in (1, 2, 3, 4):
        harmonic = band(held, (number - 0.4) * hz(62), (number + 0.4) * hz(62))
        harmonic_db = level_db(harmonic, 6 / hz(62))[100:-100]
        assert band(harmonic_db, 5, 40, 1000).std() < 0.5


def test_a_join_at_every_frame_between_takes_of_either_polarity(tmp_path):
    for n in range(4):
        write(tmp_path / f"{n}.wav", (-1) ** n * sung(f"a:{58 + 2 * n}:1", Singer(breath=0.002)))
    library, guide = mosaic.open_library(tmp_path), analyse(sung("a:62:1.5"), RATE)
    frames = np.random.default_rng(0).choice(
        np.flatnonzero(library.tracks.relative_db > -3), len(guide)
    )
    scattered = replace(select(guide, library, Settings()), frames=frames)
    output = render(guide, scattered, library, Settings())
    assert harmonicity_db(between(output, 0.2, 1.3), hz(62)) > 30


def test_the_waveform_comes_from_the_librarys_pulses(tmp_path):
    """Two libraries that differ in nothing but phase give pulses of their own shapes."""
    take = sung("a:50:1.5")
    turned = np.imag(signal.hilbert(take))

    def shape(samples):
        period = round(RATE / hz(50))
        return between(samples, 0.7, 0.8)[: 3 * period], between(samples, 0.7, 0.8)[:period]

    def likeness(one, other):
        long, short = shape(one)[0], shape(other)[1]
        return np.abs(np.correlate(long, short)).max() / np.sqrt(
            np.sum(long**2) / 3 * np.sum(short**2)
        )

    for name, source, other in (("a.wav", take, turned), ("b.wav", turned, take)):
        output = mosaic.convert(take, RATE, write(tmp_path / name, source), Settings(clarity=0))
        assert likeness(output, source) > max(0.95, likeness(output, other) + 0.03)


@pytest.mark.parametrize("noise_in_library_s", [0, 0.05, 1])
def test_a_long_breath_neither_buzzes_nor_rings(tmp_path, noise_in_library_s):
    take = np.concatenate([sung("a:60:1"), 0.05 * noise(noise_in_library_s, seed=1)])
    output = mosaic.convert(0.05 * noise(2), RATE, write(tmp_path / "take.wav", take))
    middle = between(output, 0.2, 1.8)
    assert periodicity(band(middle, 1500, 9000)) < 0.15
    envelope = np.abs(signal.hilbert(middle))
    assert band_db(envelope, 98, 102) < band_db(envelope, 70, 95) + 10 * np.log10(4 / 25) + 6


@pytest.mark.parametrize("plosive", "ptk")
def test_plosives_stay_sharp(starter, plosive):
    guide = sung(f"a:60:0.303 {plosive}a:60:0.4")
    burst_ms = 303 + 60
    for samples in (guide, mosaic.convert(guide, RATE, starter)):
        fine_db = level_db(samples, 0.002)
        assert (
            fine_db[burst_ms + 1 : burst_ms + 10].max()
            > fine_db[burst_ms - 30 : burst_ms - 7].max() + 25
        )


def test_rumble_in_a_gap_does_not_come_back_as_hiss(starter):
    guide = sung("la:60:0.6 :60:1 lo:62:0.6")
    rumble = 0.01 * np.sin(2 * np.pi * 22 * times(2.2)) + 1e-4 * noise(2.2)
    output = mosaic.convert(guide + rumble, RATE, starter)
    assert db(between(output, 0.8, 1.4)) < db(1e-4 * noise(1))


def test_digital_silence_stays_digital_silence(starter):
    guide = np.concatenate([phrase(), np.zeros(RATE // 2, np.float32), between(phrase(), 0.3, 0.8)])
    gap_s = len(phrase()) / RATE
    assert not between(mosaic.convert(guide, RATE, starter), gap_s, gap_s + 0.48).any()


def test_the_top_octave_is_the_librarys_even_from_a_dull_guide(starter):
    score = "sa:60:0.5 le:62:0.5 xi:64:0.5 mo:65:0.5"
    dull = signal.sosfiltfilt(signal.butter(10, 8000, fs=RATE, output="sos"), sung(score))
    output = mosaic.convert(dull, RATE, starter)
    own = sung(score, Singer(tract=1.18, brightness_hz=3600, breath=0.012))
    assert band_db(output, 10000, 20000) - db(output) == pytest.approx(
        band_db(own, 10000, 20000) - db(own), abs=4
    )


def test_the_top_octave_survives_low_rate_takes_in_the_library(tmp_path):
    score, singer = "sa:60:0.5 le:62:0.5", Singer(tract=1.1)
    write(tmp_path / "wide.wav", sung("sa:50:0.5 le:52:0.5", singer, WIDE_RATE), WIDE_RATE)
    write(tmp_path / "narrow.wav", sung(score, singer, 16000), 16000)
    output, own = mosaic.convert(sung(score), RATE, tmp_path), sung(score, singer)
    assert band_db(output, 10000, 18000) - db(output) > band_db(own, 10000, 18000) - db(own) - 10


@pytest.mark.parametrize("note", [43, 36, 89])
def test_notes_an_octave_outside_the_range_do_not_break(starter, note):
    guide = sung("a:60:1.2")
    output = between(
        mosaic.convert(guide, RATE, starter, Settings(transpose=note - 60)), 0.15, 1.05
    )
    assert np.abs(cents(output, hz(note))[8000:-8000]).max() < 15
    assert harmonicity_db(output, hz(note)) > 20
    assert band_db(output, 0.9 * hz(note), 1.1 * hz(note)) > db(output) - 25
    assert np.ptp(level_db(output, np.ceil(0.03 * hz(note)) / hz(note))[50:-50]) < 1
