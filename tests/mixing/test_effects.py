"""``--keep-effects``: the new voice in the old one's room."""

import numpy as np
import pytest

import mosaic
from mosaic import MosaicError, Settings
from tests.signals import RATE, between, db, delayed, noise, read, tone, write
from tests.spoiling import PAUSES_S, echoed, lead, reverberant

STEM = Settings(stem=True)


def pause_levels_db(samples):
    return [db(between(samples, *pause)) - db(samples) for pause in PAUSES_S]


@pytest.mark.parametrize("spoil", [echoed, reverberant, lambda dry: reverberant(dry, 3.0, -12)])
@pytest.mark.parametrize("way", ["convert", "retouch"])
def test_the_pauses_fall_as_the_guides_did(starter, way, spoil):
    stem = spoil(lead())
    if way == "convert":
        output = mosaic.convert(stem, RATE, starter, STEM, keep_effects=True)
    else:
        output = mosaic.retouch(stem, RATE, STEM, keep_effects=True)
    assert output.shape == stem.shape
    assert pause_levels_db(output) == pytest.approx(pause_levels_db(stem), abs=3)


def test_a_dry_guide_stays_dry_and_keeps_its_place(here, run):
    write("left.wav", np.outer(lead(), [1, 0.5]))
    run("convert", "left.wav", "-l", "starter", "--stem", "--keep-effects", "-o", "new.wav")
    left, right = read("new.wav").T
    assert db(left) - db(right) == pytest.approx(6, abs=0.3)
    assert max(pause_levels_db(left)) < -50


def test_an_echo_keeps_its_side_and_follows_the_tempo(starter):
    stem = np.column_stack([lead(), lead() + 0.5 * delayed(lead(), 0.3)])
    settings = Settings(stem=True, stretch=1.25)
    left, right = mosaic.convert(stem, RATE, starter, settings, keep_effects=True).T.copy()
    echo = 0.5 * delayed(left, 0.375)
    assert db(right - left - echo) < db(echo) - 10


@pytest.mark.parametrize(
    "samples", [np.zeros(RATE, np.float32), 0.1 * noise(1), tone(220, 0.01), 1e-9 * lead()]
)
@pytest.mark.parametrize("choir", [1, 2])
def test_odd_stems_come_out_whole(starter, samples, choir):
    settings = Settings(stem=True, choir=choir)
    output = mosaic.convert(samples, RATE, starter, settings, keep_effects=True)
    assert len(output) == len(samples)
    assert np.isfinite(output).all()


def test_it_needs_stem(starter):
    with pytest.raises(MosaicError, match="stem=True"):
        mosaic.convert(lead(), RATE, starter, keep_effects=True)
