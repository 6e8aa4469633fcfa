import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.dsp.frames import frame_count
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import find_runs, gaps_filled, smoothed
from tests.signals import noise


def test_track_helpers_by_hand():
    assert [frame_count(n, 1000) for n in (1, 10, 11)] == [2, 2, 3]
    assert find_runs(np.array([1, 1, 0, 1], bool)) == [slice(0, 2), slice(3, 4)]
    assert gaps_filled(np.array([0, 100, 0, 0, 200, 0.0])).tolist() == [
        100,
        100,
        100,
        200,
        200,
        200,
    ]
    step = np.repeat([0.0, 5.0], 6)
    assert smoothed(step, 2, step > 0) == pytest.approx(step)
    assert 0 < smoothed(step, 2)[5] < 2.5


@given(st.integers(1, 300_000), st.sampled_from([8000, 44_100]), st.floats(0.01, 0.2))
def test_an_unchanged_spectrogram_gives_its_samples_back(count, rate, window_s):
    samples = noise(count, rate=1)
    again = Spectrogram(samples, rate, window_s).changed(lambda spectra, _: spectra)
    assert np.abs(again - samples).max() < 1e-4
