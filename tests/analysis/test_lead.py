"""The pitch stays with the singer, whatever else is there and however the voice is used."""

import numpy as np
import pytest
import soundfile

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.loudness import passage_db
from mosaic.dsp.tracks import dilated, quantile, without_short_runs
from mosaic.performance.analysing import analyse
from mosaic.starter.singer import Singer
from tests.signals import (
    RATE,
    at_level,
    between,
    db,
    delayed,
    fry,
    growl,
    hz,
    level_db,
    noise,
    sung,
    times,
    tone,
)

MIDDLE = slice(15, -15)


def line(first, singer=Singer()):  # noqa: B008
    notes = zip(("la", "mi", "no", "we"), (0, 2, 5, 4), strict=True)
    return sung(" ".join(f"{text}:{first + step}:0.6" for text, step in notes), singer)


def share_alike(found_hz, true_hz):
    cents = 1200 * np.log2(np.maximum(found_hz, 1)[true_hz > 0] / true_hz[true_hz > 0])
    return np.mean(np.abs(cents) < 50)


@pytest.mark.parametrize("first", [50, 64])
@pytest.mark.parametrize("interval", [-12, -9, -7, -5, -4, -3, 0, 2, 3, 4, 5, 7, 9, 12, 19])
def test_the_pitch_follows_the_louder_of_two_voices(first, interval):
    lead = line(first)
    other = delayed(line(first + interval + 0.1, Singer(tract=1.1)), 0.03)
    under_db = np.minimum(level_db(lead, 0.05) - level_db(other, 0.05) - 8, 0)
    other *= 10 ** (np.interp(times(2.4), times(2.4, 1000), under_db) / 20)
    found = analyse(lead + other, RATE)
    assert share_alike(found.pitch_hz, analyse(lead, RATE).pitch_hz) > 0.9


@pytest.mark.parametrize("drone_hz", [50.4, 61.5, 110, 196])
def test_a_wavering_drone_is_no_note(drone_hz):
    voice = sung(":52:0.6 la:52:0.7 :52:0.5 mi:56:0.7 lo:59:0.7 :59:0.8")
    wavering_hz = drone_hz * (1 + 0.004 * np.sin(2 * np.pi * 0.7 * times(len(voice) / RATE)))
    drone = at_level(tone(wavering_hz, len(voice) / RATE), voice, -22)
    alone, found = analyse(voice, RATE), analyse(voice + drone, RATE)
    assert not found.voiced[~dilated(alone.voiced, 8)].any()
    assert share_alike(found.pitch_hz, alone.pitch_hz) > 0.97
    assert db(between(cleaned(voice + drone, RATE), 3.45, 3.8)) < db(drone) - 25


def test_a_hum_that_starts_late_is_no_note_between_syllables():
    voice = sung(" ".join(f"la:{52 + n % 5}:0.45 :52:0.15" for n in range(10)))
    hum = at_level(tone(61.5, 6), voice, -24) * (times(6) > 3)
    alone, found = analyse(voice, RATE), analyse(voice + hum, RATE)
    assert not found.voiced[~dilated(alone.voiced, 2)].any()
    assert share_alike(found.pitch_hz, alone.pitch_hz) > 0.95


@pytest.mark.parametrize("growling_s", [(0.6, 1.4), (0, 1), (1, 2)])
def test_a_deep_growl_in_a_dull_voice_keeps_its_note(growling_s):
    depth = 0.6 * ((times(2) >= growling_s[0]) & (times(2) < growling_s[1]))
    voice = tone(400, 2, harmonics=3) * (1 + depth * np.cos(2 * np.pi * 200 * times(2)))
    assert analyse(voice + 1e-3 * noise(2), RATE).pitch_hz[MIDDLE] == pytest.approx(400, rel=0.02)


def test_a_soft_note_is_no_drone_under_the_same_note_sung_loud():
    swell = tone(220, 4) * np.interp(times(4), (2, 2.2), (0.05, 1)).astype(np.float32)
    assert db(between(cleaned(swell, RATE) - swell, 0.3, 1.8)) < db(swell[:RATE]) - 40


@pytest.mark.parametrize("before", ["verse", "clap"])
@pytest.mark.parametrize("quieter_db", [-25, -45])
def test_a_quiet_take_tracks_as_it_does_alone(before, quieter_db):
    take = sung(":55:0.3 sa:55:0.6 mi:59:0.5 :59:0.2 to:57:0.7 :57:0.3", Singer(breath=0.15))
    clap = noise(1) * np.exp(-times(1) / 0.01) * 2
    loud = take if before == "verse" else clap
    alone = analyse(take, RATE)
    found = analyse(np.concatenate([loud, take * 10 ** (quieter_db / 20)]), RATE)
    own = slice(-len(alone), None)
    assert np.mean(found.voiced[own] == alone.voiced) > 0.99
    assert found.sounding[own][alone.relative_db > -25].all()


@pytest.mark.parametrize("cycle", [2, 3, 4])
@pytest.mark.parametrize("pitch_hz", [147, 220.5, 350])
def test_a_growl_keeps_its_note_and_is_found(pitch_hz, cycle):
    found = analyse(growl(pitch_hz, cycle), RATE)
    assert found.pitch_hz[MIDDLE] == pytest.approx(pitch_hz, rel=0.02)
    assert found.growl[115:185].min() > 0.05
    assert not found.growl[:85].any()
    assert not found.growl[215:].any()
    assert cycle % found.growl_cycle[150] == 0


@pytest.mark.parametrize("odd_db", [-6, -12, -20])
@pytest.mark.parametrize("weak_s", [(0, 2), (0.6, 1.4), (1, 2)])
def test_weak_odd_harmonics_are_no_octave_leap(odd_db, weak_s):
    pitch_hz = hz(52 + 0.2 * np.sin(2 * np.pi * 5 * times(2)))
    even = tone(2 * pitch_hz, 2, harmonics=8) / 2
    odd = tone(pitch_hz, 2, harmonics=16) - even
    weak = (times(2) >= weak_s[0]) & (times(2) < weak_s[1])
    found = analyse(even + odd * np.where(weak, 10 ** (odd_db / 20), 1), RATE)
    assert found.pitch_hz[MIDDLE] == pytest.approx(hz(52), rel=0.03)
    assert not found.growl.any()


@pytest.mark.parametrize("pulses_hz", [30, 45, 65])
def test_fry_is_slow_pulses_and_no_note(pulses_hz):
    found = analyse(fry(pulses_hz), RATE)
    assert found.pitch_hz[10:90] == pytest.approx(147, rel=0.01)
    assert not found.fry_hz[:95].any()
    assert not found.voiced[110:180].any()
    assert found.fry_hz[110:180] == pytest.approx(pulses_hz, rel=0.3)


@pytest.mark.parametrize("samples", [tone(55, 1, harmonics=60), 0.1 * noise(3), line(43)])
def test_low_notes_and_noise_are_neither_fry_nor_growl(samples):
    found = analyse(samples, RATE)
    assert not found.fry_hz.any()
    assert not found.growl.any()


def test_the_shared_faults(recordings):
    def fault(name):
        return analyse(*soundfile.read(recordings.parent / "faults" / f"{name}.flac"))

    verses = fault("quiet-verse").voiced
    assert verses[1000:].sum() == pytest.approx(verses[:1000].sum(), rel=0.01)
    assert not fault("drone").voiced[900:].any()
    assert fault("growl").pitch_hz[MIDDLE] == pytest.approx(220, rel=0.01)
    assert fault("fry").fry_hz[105:195].all()
    assert fault("weak-odd-harmonics").pitch_hz[MIDDLE] == pytest.approx(165, rel=0.01)


def test_a_passage_by_hand():
    """A short soft note belongs to its loud neighbours, and a long soft stretch to itself."""
    level_db = np.repeat([0.0, -90, -20, -90, 0, -90, -30, -90], [50, 10, 50, 10, 50, 10, 150, 10])
    found = passage_db(level_db, level_db > -90, np.zeros(len(level_db)))
    assert found.tolist() == [0] * 175 + [-30] * 165


def test_track_helpers_by_hand():
    assert dilated(np.array([0, 0, 3, 0, 0, 1]), 1).tolist() == [0, 3, 3, 3, 1, 1]
    assert without_short_runs(np.array([1, 0, 1, 1], bool), 2).tolist() == [
        False,
        False,
        True,
        True,
    ]
    assert [quantile(np.array([4, 1, 3, 2]), share) for share in (0, 0.5, 1)] == [1, 3, 4]
