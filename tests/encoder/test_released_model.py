"""The real whisper-tiny. These download it, so they run only where they are asked for."""

import os
from pathlib import Path

import numpy as np
import pytest

import mosaic
from mosaic import Settings
from mosaic.analysis.mfcc import mfcc
from mosaic.encoder.mel import log_mel
from mosaic.encoder.opening import open_encoder
from mosaic.performance.analysing import analyse
from mosaic.starter.singer import Singer
from tests.signals import RATE, read, sung, tone, write

pytestmark = pytest.mark.skipif(
    not os.environ.get("MOSAIC_TEST_DOWNLOADS"), reason="MOSAIC_TEST_DOWNLOADS=1 allows a download"
)

WORDS = "sa:57:0.5 me:59:0.5 ti:60:0.5 lo:62:0.5 ku:64:0.5 :64:0.2"
# Every 128th feature at positions 10, 50 and 90 of a rising tone, by transformers 4.46.3.
KNOWN_FEATURES = [
    [0.530, 0.344, 0.718, 0.691, 0.516, -0.326],
    [0.485, 0.563, 0.458, 0.617, 0.996, -0.382],
    [0.522, 0.274, 0.630, 0.450, 0.859, -0.217],
]


def test_its_features_equal_those_of_transformers():
    window = np.zeros(480_000, np.float32)
    window[:32_000] = tone(np.linspace(110, 440, 32_000), 2, 16_000, harmonics=16)
    features = open_encoder(Settings(encoder="whisper-tiny")).features(log_mel(window, 80))
    assert features[10:100:40, ::128] == pytest.approx(np.array(KNOWN_FEATURES), abs=0.01)


def test_each_vowel_becomes_that_vowel_of_the_other_singer(here, run):
    write("words.wav", sung(WORDS))
    words = ("words.wav", "-l", "starter", "--clarity", 0, "-o", "out.wav")
    run("convert", *words, "--encoder", "whisper-tiny")

    def vowels(samples):
        return mfcc(analyse(samples, RATE).envelope_db)[np.arange(5) * 50 + 35]

    theirs = vowels(sung(WORDS, Singer(tract=1.18, brightness_hz=3600)))
    choices = np.concatenate([theirs, vowels(sung(WORDS))])
    nearest = np.linalg.norm(vowels(read("out.wav"))[:, None] - choices, axis=2).argmin(axis=1)
    assert nearest.tolist() == [0, 1, 2, 3, 4]


def test_a_built_library_names_it_and_sings_as_its_folder_does(here, takes, run):
    run("library", "build", takes, "--encoder", "whisper-tiny", "-o", "built.mosaic")
    assert "Built for the encoder whisper-tiny" in run("library", "info", "built.mosaic").stdout
    for library, output in ("built.mosaic", "built.wav"), (takes, "folder.wav"):
        mosaic.convert_file("guide.wav", library, output, Settings(encoder="whisper-tiny"))
    assert Path("built.wav").read_bytes() == Path("folder.wav").read_bytes()
