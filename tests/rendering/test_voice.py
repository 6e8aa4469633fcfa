"""What makes the output a person: the singer's contrast, voicing by degree, and real pulses."""

from itertools import pairwise

import numpy as np
import pytest
import soundfile
from scipy import fft, signal

import mosaic
from mosaic import Settings
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.performance.analysing import analyse
from mosaic.performance.edits import transposed
from mosaic.rendering.train import TrainState, lay_train, pulse_positions
from mosaic.rendering.voicing import pulse_shares
from mosaic.starter.singer import Singer
from tests.signals import (
    RATE,
    band,
    band_db,
    between,
    db,
    harmonicity_db,
    hz,
    level_db,
    noise,
    sung,
    times,
    write,
)  # fmt: skip

SCALES = (1, 4, 8, 14, 22, 32, 48, 72)
SONG = " ".join(f"{'mslktnm'[n % 7]}{'aeiou'[n * 2 % 5]}:{50 + n * 3 % 8}:0.3" for n in range(35))


def contrast(tracks):
    """The vowels' spread and frame-to-frame movement, in each range of cosine terms."""
    vowels = (tracks.pitch_hz > 0) & (tracks.relative_db > -25)
    terms = fft.dct(tracks.envelope_db.astype(float), norm="ortho")
    tables = terms[vowels], np.diff(terms, axis=0)[vowels[1:] & vowels[:-1]]
    return np.sqrt([[t[:, a:b].var(axis=0).mean() for a, b in pairwise(SCALES)] for t in tables])


@pytest.mark.parametrize(
    ("guide", "voice", "transpose"), [("bdl-speech", "slt", 8), ("alto-songs", "pjs", -2)]
)
def test_the_output_has_a_real_singers_spread_and_movement(recordings, guide, voice, transpose):
    samples, rate = soundfile.read(recordings / "guides" / f"{guide}.flac")
    library = mosaic.open_library(recordings / "voices" / voice)
    output = mosaic.convert(samples, rate, library, Settings(transpose=transpose))
    assert contrast(analyse(output, rate)) / contrast(library.tracks) == pytest.approx(1, abs=0.15)


def test_the_amount_of_contrast_is_each_librarys_own(tmp_path):
    """Two singers differ only in a comb that sweeps over the second one's spectrum."""
    plain = sung(SONG, Singer(tract=1.1))
    delays = 30 + 18 * np.sin(2 * np.pi * 1.3 * times(len(plain) / RATE))
    now = np.arange(len(plain))
    combed = plain + 0.85 * np.interp(now - delays, now, plain)
    wanted, found = [], []
    for name, take in (("plain.wav", plain), ("combed.wav", combed)):
        library = mosaic.open_library(write(tmp_path / name, take / 2))
        output = mosaic.convert(sung(" ".join(SONG.split()[::-1])), RATE, library)
        wanted.append(contrast(library.tracks))
        found.append(contrast(analyse(output, RATE)))
        assert found[-1] / wanted[-1] == pytest.approx(1, abs=0.3)
    most = np.unravel_index((wanted[1] / wanted[0]).argmax(), wanted[0].shape)
    assert min((wanted[1] / wanted[0])[most], (found[1] / found[0])[most]) > 1.4


@pytest.fixture(scope="module")
def z_in_a_note():
    guide = sung("a:57:2")
    friction = band(noise(2), 3500, 9000) * (np.abs(times(2) - 1) < 0.1)
    return guide + 0.3 * guide.std() * friction / friction.max() * 4


@pytest.mark.parametrize("clarity", [0, 0.4])
def test_a_z_within_a_note_keeps_its_noise_and_its_pitch(starter, z_in_a_note, clarity):
    output = mosaic.convert(z_in_a_note, RATE, starter, Settings(clarity=clarity))
    z, vowel = between(output, 0.91, 1.09), between(output, 0.5, 0.68)
    assert harmonicity_db(band(z, 4000, 7000), hz(57)) < 2
    assert harmonicity_db(band(vowel, 4000, 7000), hz(57)) > 6
    assert harmonicity_db(band(z, 100, 1000), hz(57)) > 20


def test_a_tail_that_the_tracker_drops_stays_voice():
    guide = analyse(sung("a:57:1"), RATE)
    guide.pitch_hz[50:] = 0
    shares = pulse_shares(guide, 0)
    assert shares[50:53, :60].min() > 0.5
    assert not shares[53:].any()


def test_creak_stays_as_dull_as_its_vowel(starter):
    guide = sung("sa:55:0.5 so:57:0.5 si:55:0.5 so:55:0.8")
    # Single pulses of the last vowel, at uneven gaps too long for a pitch.
    pulse = between(guide, 2, 2 + 2 / hz(55)) * signal.windows.hann(round(2 * RATE / hz(55)))
    gaps = np.random.default_rng(0).integers(RATE // 70, RATE // 35, 14)
    creak = np.concatenate([np.pad(pulse, (0, gap - len(pulse))) for gap in gaps])
    guide = np.concatenate([between(guide, 0, 2.1), creak, np.zeros(4000)])
    assert analyse(guide, RATE).voiced[215:235].mean() < 0.5
    output = mosaic.convert(guide, RATE, starter, Settings(clarity=0))

    def brightness_db(start_s, stop_s):
        part = between(output, start_s, stop_s)
        return band_db(part, 4000, 16000) - db(part)

    assert brightness_db(2.13, 2.35) < brightness_db(1.85, 2.05) + 8


def test_nothing_steps_where_voicing_changes(starter):
    """A note fades into a whisper of itself, at one level."""
    note = sung("a:57:3")
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(note) // 2 + 1))
    sizes = np.sqrt(np.convolve(np.abs(fft.rfft(note)) ** 2, np.hanning(1500) / 750, "same"))
    whisper, turn = fft.irfft(sizes * phases), np.interp(times(3), (1.6, 2.2), (0, np.pi / 2))
    guide = note * np.cos(turn) + whisper * np.sin(turn)
    change = np.flatnonzero(analyse(guide, RATE).voiced[:260])[-1] * 10
    assert 1600 < change < 2250
    output = mosaic.convert(guide, RATE, starter)
    for low_hz, high_hz in ((100, 1500), (1500, 4000), (4000, 9000)):
        found_db = level_db(band(output, low_hz, high_hz), 0.04)
        assert found_db[change + 30] == pytest.approx(found_db[change - 30], abs=6)


def test_a_voice_is_as_breathy_as_its_library_and_not_as_its_guide(tmp_path):
    def breath_db(samples):
        return -harmonicity_db(band(between(samples, 0.3, 1.7), 1000, 5000), hz(57))

    clean, breathy = (sung("a:57:2", Singer(vibrato_cents=0, breath=b)) for b in (0.003, 0.05))
    assert breath_db(breathy) > breath_db(clean) + 15
    for name, take, guide in (("a.wav", breathy, clean), ("b.wav", clean, breathy)):
        output = mosaic.convert(guide, RATE, write(tmp_path / name, take))
        assert abs(breath_db(output) - breath_db(take)) < abs(breath_db(output) - breath_db(guide))


@pytest.mark.parametrize("semitones", [-12, 0, 5])
def test_a_run_plays_the_librarys_pulses_in_their_order(tmp_path, semitones):
    take = sung("a:57:1.5")
    library = mosaic.open_library(write(tmp_path / "take.wav", take))
    guide = transposed(analyse(take, RATE), semitones)
    frames = np.arange(len(guide)).clip(20, 130)
    train = lay_train(
        pulse_positions(guide, TrainState(-200.0, 0.0)),
        guide,
        np.abs(np.arange(len(guide)) - 75) < 50,
        frames,
        library,
    )
    period, ratio = WIDE_RATE / hz(57), 2 ** (semitones / 12)
    assert np.diff(train.position) == pytest.approx(period / ratio, rel=2e-3)
    assert np.abs(train.source_position - train.position).max() <= min(1.01 * period, WIDE_HOP)
    steps = np.diff(train.source_position) / period
    assert steps == pytest.approx(np.round(steps), abs=0.01)
    assert np.array_equal(train.is_join[1:], np.round(steps) != 1)
    assert steps.mean() == pytest.approx(1 / ratio, abs=0.02)
