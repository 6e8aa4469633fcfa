import numpy as np
import pytest

from mosaic.analysis.breath import TO_GRID
from mosaic.analysis.envelope import GRID_HZ
from mosaic.analysis.pulses import cut_pulses
from mosaic.audio.reading import Recording
from mosaic.library.record import MARGIN_FRAMES
from mosaic.library.takes import analyse_take
from mosaic.starter.singer import Singer
from tests.signals import hz, noise, song, times


def test_a_pulse_is_its_harmonics_with_their_phases():
    phase = 2 * np.pi * 203.7 * (np.arange(4000) - 2000.25) / 48000
    audio = np.round(8000 * np.cos(phase + 0.5) + 2000 * np.cos(3 * phase - 1)).astype(np.int16)
    found = cut_pulses(audio, np.array([2000.25]), np.array([203.7]))[0] / 256
    assert found[:5] == pytest.approx([0, 8000 * np.exp(0.5j), 0, 2000 * np.exp(-1j), 0], abs=2)


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("note", [40, 50, 60, 69])
def test_onsets_fall_on_the_closures(note, sign, rate):
    truth = song(" ".join(f"{v}:{note + n}:0.4" for n, v in enumerate("aeiou")), Singer(), rate)
    _, tracks = analyse_take("", Recording(sign * truth.samples, rate))
    frames = np.flatnonzero(tracks.pitch_hz > 0)
    onsets_s = (frames - MARGIN_FRAMES) / 100 + tracks.onset_offset[frames] / 48000
    periods = np.abs(onsets_s[:, None] - truth.closures_s).min(axis=1) * tracks.pitch_hz[frames]
    assert len(frames) > 190
    assert np.mean(periods < 0.15) >= 0.9


@pytest.mark.parametrize("share_db", [-25, -15, -6])
@pytest.mark.parametrize("vibrato", [0, 0.5])
def test_breath_is_the_share_of_noise(share_db, vibrato):
    pitch_hz = hz(55 + vibrato * np.sin(2 * np.pi * 5.5 * times(1, 48000)))
    phase = 2 * np.pi * np.cumsum(pitch_hz) / 48000
    pulses = sum(np.cos(k * phase) for k in range(1, 111))
    density = pulses.var() / (110 * hz(55))
    ratio = 1 / (10 ** (-share_db / 10) - 1)
    samples = pulses + noise(1, 48000) * np.sqrt(ratio * density * 24000)
    _, tracks = analyse_take("", Recording(samples.astype(np.float32), 48000))
    found_db = tracks.breath_db[20:-20].astype(float).mean(axis=0) @ TO_GRID
    assert np.interp([1000, 3000, 6000, 9000], GRID_HZ, found_db) == pytest.approx(share_db, abs=3)
