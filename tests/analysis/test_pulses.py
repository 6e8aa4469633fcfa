import numpy as np
import pytest

from mosaic.analysis.pulses import cut_pulses
from mosaic.audio.reading import Recording
from mosaic.library.record import MARGIN_FRAMES
from mosaic.library.takes import analyse_take
from mosaic.starter.singer import Singer
from tests.signals import song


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
