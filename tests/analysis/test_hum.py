"""Hum that differs from take to take, and sounds that only resemble it."""

import numpy as np
import pytest

from mosaic.analysis.hum import without_hum
from mosaic.dsp.tracks import dilated
from mosaic.performance.analysing import analyse
from tests.signals import RATE, at_level, sung, times, tone
from tests.spoiling import backed, lead

TAKE = ":55:0.5 sa:55:0.6 mi:59:0.6 :59:0.4 lo:57:0.8 nu:60:0.6 :60:0.5"


@pytest.mark.parametrize("silence_s", [0, 0.3])
@pytest.mark.parametrize(
    "hums", [[(50, -24), (60, -34), (100, -20)], [(120, -40), (120, -200), (50, -18)]]
)
def test_each_take_of_a_comp_loses_its_own_hum(hums, silence_s):
    take = sung(TAKE)
    silence = np.zeros(round(silence_s * RATE), np.float32)
    hummed = [take + at_level(tone(hum_hz, 4), take, hum_db) for hum_hz, hum_db in hums]
    comp = np.concatenate([part for each in hummed for part in (each, silence)])
    alone = analyse(np.tile(np.append(take, silence), 3), RATE)
    found = analyse(comp, RATE)
    assert not found.voiced[~dilated(alone.voiced, 4)].any()
    assert np.mean(found.voiced[alone.voiced]) > 0.97


def test_hum_is_followed_into_a_long_intro():
    voice = np.append(np.zeros(8 * RATE, np.float32), sung(TAKE))
    found = analyse(voice + at_level(tone(60, 12), voice, -20), RATE)
    assert not found.voiced[:800].any()


@pytest.mark.parametrize(
    "samples",
    [
        lead(),
        backed(lead()),
        tone(110, 6) * np.float32(np.exp(-times(6))),
        tone(110, 6) * np.float32(np.minimum(0.05 + times(6), 1)),
    ],
    ids=["song", "backing", "struck note", "bowed note"],
)
def test_music_is_no_hum(samples):
    assert without_hum(samples, RATE) is samples
