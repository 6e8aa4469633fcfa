import numpy as np
import pytest

from mosaic.analysis.mfcc import mfcc
from mosaic.library.timbre import (
    FrameSample,
    measure_contrast,
    measure_noise_tone_weights,
    slow_and_quick,
)
from mosaic.performance.analysing import analyse
from mosaic.system.threads import BLOCK_FRAMES
from tests.signals import RATE, sung


def sample_of(hiss):
    noise_tone_weights = np.column_stack([hiss, 1 - hiss]).astype(np.float32)
    return FrameSample(np.arange(len(hiss)), noise_tone_weights, np.ones(len(hiss), np.float32))


def test_two_kinds_are_measured_through_their_mixtures():
    random = np.random.default_rng(0)
    sample = sample_of(random.choice([0, 0.3, 1], 4000))
    track = sample.noise_tone_weights @ [[20], [-4]] + 2 * random.standard_normal((4000, 1))
    assert sample.means(track).ravel() == pytest.approx([20, -4], abs=0.15)
    assert sample.spreads(track).ravel() == pytest.approx([2, 2], abs=0.1)


def test_an_absent_kind_takes_the_statistics_of_the_other():
    sample, track = sample_of(np.zeros(4)), np.array([[1.0], [3], [1], [3]])
    assert sample.means(track).ravel() == pytest.approx([2, 2])
    assert sample.spreads(track).ravel() == pytest.approx([1, 1])


def test_blocks_leave_no_seam_in_the_contrast():
    envelope_db = np.random.default_rng(0).random((2 * BLOCK_FRAMES + 9, 128), np.float32)
    seams = np.array([0, BLOCK_FRAMES - 1, BLOCK_FRAMES, 2 * BLOCK_FRAMES + 1])
    sample = sample_of(np.zeros(4))._replace(frames=seams)
    found = measure_contrast(envelope_db, sample)
    for spread, part in zip(found, slow_and_quick(envelope_db), strict=True):
        assert spread[1] == pytest.approx(part[seams].std(axis=0), abs=1e-4)


def test_a_vowel_that_loses_its_pitch_is_no_hiss():
    guide = analyse(sung("sa:57:0.5 si:59:0.5 so:60:0.5"), RATE)
    voiced = guide.voiced.copy()
    voiced[30:40] = False
    hiss = measure_noise_tone_weights(mfcc(guide.envelope_db), voiced, guide.sounding)[:, 0]
    assert hiss[30:40].max() < 0.05
    assert hiss[53:57].min() > 0.9


@pytest.mark.parametrize("vowels", ["aou", "aeiou"])
def test_a_vocalise_has_no_hiss(vowels):
    guide = analyse(sung(" ".join(f"{vowel}:60:0.5" for vowel in vowels)), RATE)
    hiss = measure_noise_tone_weights(mfcc(guide.envelope_db), guide.voiced, guide.sounding)[:, 0]
    assert hiss[guide.voiced].mean() < 0.1
