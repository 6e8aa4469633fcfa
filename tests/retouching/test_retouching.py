"""Stretch and resonances, in ``retouch`` and in ``convert``; and the command."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import mosaic
from mosaic import MosaicError, Settings
from mosaic.analysis.resonances import find_resonances
from mosaic.performance.analysing import analyse
from tests.signals import (
    RATE,
    band_db,
    between,
    cents,
    db,
    harmonicity_db,
    hz,
    level_db,
    noise,
    phrase,
    read,
    sung,
    times,
    tone,
    write,
)

# Peterson and Barney's means for men.
VOWELS = {
    "hid": (390, 1990, 2550), "head": (530, 1840, 2480), "had": (660, 1720, 2410),
    "hod": (730, 1090, 2440), "hawed": (570, 840, 2410), "hood": (440, 1020, 2240),
    "who'd": (300, 870, 2240), "heard": (490, 1350, 1690), "heed": (270, 2290, 3010),
}  # fmt: skip


def formant_vowel(centres_hz, pitch_hz):
    samples = tone(pitch_hz, 0.5, harmonics=int(7000 / pitch_hz))
    for centre, width in zip((*centres_hz, 3600, 4700), (70, 90, 130, 180, 220), strict=True):
        pole = np.exp((2j * centre - width) * np.pi / RATE)
        samples = signal.lfilter([1], np.poly([pole, pole.conjugate()]), samples)
    return np.float32(0.3 * samples / np.abs(samples).max())


def centres_hz(samples):
    found = analyse(samples, RATE)
    return np.median(find_resonances(found.envelope_db[22:27], found.pitch_hz[22:27]).centres_hz, 0)


@pytest.fixture(params=["retouch", "convert"])
def change(request, starter):
    def changed(samples, **controls):
        if request.param == "retouch":
            return mosaic.retouch(samples, RATE, Settings(**controls))
        return mosaic.convert(samples, RATE, starter, Settings(**controls))

    return changed


@pytest.mark.parametrize("name", VOWELS)
def test_the_first_two_resonances_are_found(name):
    wanted = VOWELS[name]
    for pitch_hz in (100, 140, 200, 250, 300):
        # A formant under the fundamental leaves the same harmonics as one just above it.
        seen = slice(int(wanted[0] < pitch_hz), 2)
        found = centres_hz(formant_vowel(wanted, pitch_hz))
        assert found[seen] == pytest.approx(wanted[seen], rel=0.08)


@pytest.mark.parametrize("moves", [(3, 0, 0), (0, -3, 0), (-2, 1, 2)])
def test_resonances_move_one_by_one(moves):
    samples = formant_vowel(VOWELS["head"], 120)
    output = mosaic.retouch(samples, RATE, Settings(resonances=moves))
    assert 12 * np.log2(centres_hz(output)[:3] / VOWELS["head"]) == pytest.approx(moves, abs=0.5)
    assert db(output) == pytest.approx(db(samples), abs=0.5)


def test_a_conversions_resonances_move_too():
    samples = sung("e:48:0.6")
    plain, moved = (
        centres_hz(mosaic.convert(samples, RATE, "starter-low", Settings(resonances=each)))
        for each in ("0", "0,-3")
    )
    assert 12 * np.log2(moved / plain)[:2] == pytest.approx([0, -3], abs=0.7)


@pytest.mark.parametrize("factor", [0.5, 3])
def test_a_stretch_keeps_the_pitch_and_the_vibratos_rate(change, factor):
    samples = tone(262 * 2 ** (np.sin(2 * np.pi * 5.5 * times(2.4)) / 24), 2.4)
    output = change(samples, stretch=factor)
    swing = between(cents(output, 262), 0.3 * factor, 2.1 * factor)[::100]
    assert len(output) == round(factor * len(samples))
    assert (swing.mean(), swing.std()) == pytest.approx((0, 35), abs=8)
    rates_hz, power = signal.periodogram(swing, RATE / 100, nfft=8192)
    assert rates_hz[power.argmax()] == pytest.approx(5.5, abs=0.2)


def test_a_stretched_plosive_stays_sharp_and_lands_on_its_beat(change):
    samples = np.concatenate([sung("a:60:0.3"), np.zeros(RATE // 2, np.float32)])
    burst = 0.2 * noise(0.03) * np.exp(-times(0.03) / 0.005)
    samples[RATE // 2 :][: len(burst)] += burst
    levels_db = level_db(between(change(samples, stretch=4), 1.7, 2.3), 0.004)
    loud_ms = np.flatnonzero(levels_db > levels_db.max() - 15)
    assert loud_ms[0] == pytest.approx(300, abs=8)
    assert np.ptp(loud_ms) < 22


def test_the_guide_under_a_mix_is_stretched_too(change):
    output = change(sung("a:60:0.5"), stretch=2, mix=0.5, transpose=7)
    late = between(output, 0.6, 0.8)
    assert band_db(late, 250, 275) == pytest.approx(band_db(late, 380, 405), abs=10)


@pytest.mark.parametrize(
    ("name", "value"),
    [("stretch", each) for each in (5, "120/0", "fast", "1/5", float("nan"))]
    + [("resonances", each) for each in ("1,2,3,4", "a", [13], 2, [], "nan")],
)
def test_a_wrong_value_is_named(name, value):
    with pytest.raises(MosaicError, match=f"{name} must be"):
        Settings(**{name: value})


def test_channels_keep_their_places():
    samples = sung("sa:57:0.8")
    output = mosaic.retouch(np.outer(samples, [1, -0.5, 0]), RATE, Settings(transpose=3, stretch=2))
    assert output[:, 1] == pytest.approx(-0.5 * output[:, 0], abs=1e-4)
    assert db(output[:, 0]) == pytest.approx(db(samples), abs=1)
    assert not output[:, 2].any()


def test_the_voice_controls_act():
    samples = tone(220, 1, harmonics=30) + 0.003 * noise(1)

    def made(**controls):
        return between(mosaic.retouch(samples, RATE, Settings(**controls)), 0.1, 0.9)

    plain = harmonicity_db(made(), 220)
    assert harmonicity_db(made(breath=-1), 220) > plain + 3
    for name in ("breath", "roughness", "growl"):
        assert harmonicity_db(made(**{name: 1}), 220) < plain - 8
    tilts = [band_db(x, 2800, 3200) - band_db(x, 400, 600) for x in (made(), made(effort_db=9))]
    assert np.diff(tilts) == pytest.approx(9, abs=1)


def test_the_command_tunes_a_stereo_take_to_another_tempo(here, run):
    write("flat.flac", np.outer(tone(hz(56.7), 1), [1, 0.5]), subtype="PCM_16")
    words = "--tune chromatic --stretch 120/96 --report new.html"
    run("retouch", "flat.flac", "-o", "new.wav", *words.split())
    output = read("new.wav")
    assert (output.shape, soundfile.info("new.wav").subtype) == ((1.25 * RATE, 2), "PCM_16")
    assert np.median(cents(output[:, 0], hz(57))) == pytest.approx(0, abs=3)
    assert "Library" not in (here / "new.html").read_text("utf-8")
    mosaic.retouch_file("flat.flac", "same.wav", Settings(tune="chromatic", stretch=1.25))
    assert np.array_equal(read("same.wav"), output)


def test_an_edited_performance_and_a_choir(here, run):
    (here / "edit.csv").write_text("time_s,pitch_hz,level_db\n0.3,300,-30\n0.5,300,-30\n")
    run("retouch", "guide.wav", "-o", "edited.wav", "--performance", "edit.csv")
    output = read("edited.wav")
    assert np.median(between(cents(output, 300), 0.35, 0.45)) == pytest.approx(0, abs=5)
    assert db(between(output, 0.35, 0.45)) == pytest.approx(-30, abs=1)
    write("takes/one.wav", phrase())
    run("retouch", "takes", "-o", "out", "--choir", 3)
    left, right = read("out/one.wav").T
    assert np.corrcoef(left, right)[0, 1] < 0.9


def test_auto_needs_a_library():
    with pytest.raises(MosaicError, match="auto needs a library"):
        mosaic.retouch(phrase(), RATE, Settings(transpose="auto"))
