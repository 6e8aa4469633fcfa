import numpy as np
import pytest
import soundfile

import mosaic
from mosaic import Settings
from mosaic.performance.analysing import analyse
from mosaic.performance.fit import best_transposition
from mosaic.performance.record import Flaw
from mosaic.starter import scores
from mosaic.starter.singer import Singer, sing
from mosaic.stems.echo import find_echoes
from mosaic.stems.echo_removal import without_echoes
from mosaic.stems.guide import analyse_guide
from mosaic.stems.recovery import dry_lead
from mosaic.stems.reverb import Reverb
from tests.signals import (
    RATE,
    at_level,
    db,
    fry,
    growl,
    hz,
    noise,
    read,
    sung,
    tone,
    write,
)
from tests.spoiling import backed, echoed, harmonised, lead, pauses_db, reverberant


@pytest.mark.parametrize(
    ("delay_s", "gain", "feedback"), [(0.08, 0.5, 0), (0.31, 0.4, 0.4), (0.75, 0.2, 0.6)]
)
def test_an_echo_is_found_and_subtracted(delay_s, gain, feedback):
    stem = echoed(lead(), delay_s, gain, feedback)
    assert next(iter(find_echoes(stem, RATE))) == pytest.approx(delay_s, abs=0.001)
    assert db(without_echoes(stem, RATE) - lead()) < db(stem - lead()) - 15


def test_each_section_has_its_own_echo():
    verses = [np.concatenate([lead(n + 3)[4 * RATE :], lead(n), lead(n + 1)]) for n in (0, -4)]
    stem, dry = np.concatenate([verses[0], echoed(verses[1], 0.4)]), np.concatenate(verses)
    found = without_echoes(stem, RATE)
    assert np.array_equal(found[: 19 * RATE], dry[: 19 * RATE])
    assert db(found - dry) < db(stem - dry) - 15


def test_a_tail_by_hand():
    power = np.zeros((9, 1), np.float32)
    power[0] = 8
    halving = Reverb(np.float32([0.5]), np.float32([0.01 / np.log(2)]))
    assert halving.tail(power)[:, 0] == pytest.approx([0, 0, 0, 0, 0, 2, 1, 0.5, 0.25])


@pytest.mark.parametrize(
    "spoil",
    [
        echoed,
        reverberant,
        backed,
        lambda dry: reverberant(dry, 3.0, -12),
        lambda dry: backed(reverberant(echoed(dry), wet_db=-14), -24),
    ],
)
def test_the_pauses_fall_silent_and_the_notes_stay(spoil):
    dry = analyse(lead(), RATE)
    found = dry_lead(spoil(lead()), RATE)
    assert pauses_db(spoil(lead())) > -25
    assert pauses_db(found) < -40
    recovered, notes = analyse(found, RATE), dry.voiced & (dry.relative_db > -12)
    assert np.mean(np.abs(recovered.pitch_hz / np.maximum(dry.pitch_hz, 1) - 1)[notes] < 0.03) > 0.9
    assert np.median(np.abs(recovered.level_db - dry.level_db)[notes]) < 2.5


@pytest.mark.parametrize(
    "dry",
    [lead(), np.concatenate([lead(), 0.03 * lead(7)]), tone(220, 3), growl(220.5, 2), fry(45)],
    ids=["song", "quiet verse", "one note", "growl", "fry"],
)
def test_a_dry_guide_is_unharmed_and_has_no_flaw(dry):
    plain, found = (analyse_guide(dry, RATE, stem=stem) for stem in (False, True))
    assert plain.flaw is found.flaw is None
    assert np.mean(found.voiced == plain.voiced) > 0.99
    assert np.mean(np.abs(found.level_db - plain.level_db)[plain.relative_db > -30]) < 0.3


@pytest.mark.parametrize("score", [scores.exercises, scores.long_notes])
def test_steady_vibrato_is_no_echo_and_a_soft_vowel_no_tail(score):
    for syllables in list(score(50, 70).values())[1:5]:
        song = sing(syllables, Singer(), scores.RATE)
        assert analyse_guide(song.samples, song.rate, stem=False).flaw is None


@pytest.mark.parametrize(
    "samples", [np.zeros(RATE, np.float32), 0.1 * noise(1), tone(220, 0.01), 1e-9 * lead()]
)
def test_odd_stems_come_out_whole(starter, samples):
    output = mosaic.convert(samples, RATE, starter, Settings(stem=True, gate=30))
    assert output.shape == samples.shape
    assert np.isfinite(output).all()


@pytest.mark.parametrize(
    ("spoil", "cause", "flag"),
    [
        (echoed, "an echo", "--stem"),
        (reverberant, "reverb", "--stem"),
        (backed, "backing", "--stem"),
        (harmonised, "a second voice", "--gate"),
        (np.zeros_like, "silent", "--channel"),
    ],
)
def test_a_warning_names_the_cause_and_the_flag(here, run, spoil, cause, flag):
    write("stem.wav", spoil(lead(5)) if spoil is not harmonised else spoil(lead()))
    words = ("convert", "stem.wav", "-l", "starter", "--transpose", "auto", "--overwrite")
    warning = run(*words, "-o", "a.wav", "--report", "a.html").stderr
    assert warning.count("warning") == 1
    assert cause in warning
    assert flag in warning
    assert cause in (here / "a.html").read_text().lower()
    assert cause in run("analyze", "stem.wav", "-o", "a.csv").stderr
    if flag == "--stem":
        assert "warning" not in run(*words, "-o", "b.wav", "--stem").stderr
        assert pauses_db(read("b.wav")) < -40 < pauses_db(read("a.wav"))


def test_a_quiet_verse_in_a_room_is_no_backing():
    dry = np.concatenate([lead(), 0.04 * lead(2)])
    found, verse = analyse_guide(reverberant(dry), RATE, stem=True), analyse(dry, RATE)
    assert np.mean(found.voiced[800:][verse.voiced[800:]]) > 0.9


def test_analyze_and_library_build_take_stems(here, run):
    write("takes/stem.wav", echoed(lead()))
    run("analyze", "takes/stem.wav", "--stem", "-o", "lead.csv")
    pitch_hz = np.loadtxt("lead.csv", delimiter=",", skiprows=1, usecols=1)
    voiced = analyse(lead(), RATE).voiced
    assert np.mean((pitch_hz > 0) == voiced) > 0.97

    run("library", "build", "takes", "--stem", "-o", "dry.mosaic")
    assert mosaic.open_library("dry.mosaic").voiced.sum() == pytest.approx(voiced.sum(), rel=0.05)
    assert mosaic.open_library("takes").voiced.sum() > 1.2 * voiced.sum()


@pytest.mark.parametrize(
    ("name", "flaw"),
    [
        ("stems/lead", None),
        ("guides/alto-songs", None),
        ("guides/bdl-speech", None),
        ("guides/nit-song", None),
        ("clips/vocadito_1", None),
        ("stems/echo", Flaw.ECHO),
        ("stems/plate", Flaw.REVERB),
        ("stems/bleed", Flaw.BACKING),
        ("stems/harmony", Flaw.SECOND_VOICE),
    ],
)
def test_real_flaws_are_named(recordings, name, flaw):
    samples, rate = soundfile.read(recordings / f"{name}.flac", dtype="float32")
    assert analyse_guide(samples, rate, stem=False).flaw is flaw


def test_a_stem_with_nothing_to_take_out_is_sung_as_any_guide(starter):
    plain = mosaic.convert(lead(), RATE, starter)
    assert np.array_equal(mosaic.convert(lead(), RATE, starter, Settings(stem=True)), plain)


@pytest.mark.parametrize("cut_count", [0, 1, 441])
def test_a_dry_stem_gets_every_track_of_the_plain_analysis(cut_count):
    samples = lead()[: 4 * RATE - cut_count]
    plain, stem = (analyse_guide(samples, RATE, stem=stem) for stem in (False, True))
    assert (stem.rate, stem.sample_count) == (plain.rate, plain.sample_count)
    for name, track in plain.tracks().items():
        assert np.array_equal(stem.tracks()[name], track), name


def test_a_line_with_no_pause_has_no_reverb():
    line = sung("la:50:0.6 la:52:0.4 a:54:0.4 mo:50:0.4 u:50:0.3", Singer())
    assert analyse_guide(line[: -RATE // 10], RATE, stem=False).flaw is None


def test_stem_does_no_harm_to_real_separated_vocals(recordings):
    vocals = [path for path in (recordings / "separated").iterdir() if "mix" not in path.name]
    assert vocals
    for path in vocals:
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        plain, found = (analyse_guide(samples.mean(axis=1), rate, stem=s) for s in (False, True))
        assert np.mean(found.voiced[plain.voiced]) > 0.98


def test_backing_does_not_decide_the_octave():
    voice = np.append(lead(), np.zeros(8 * RATE, np.float32))
    line = np.concatenate([tone(hz(33 + step % 5), 0.5) for step in range(32)])
    stem = voice + at_level(line, voice, -14)
    assert best_transposition(analyse(stem, RATE), (hz(50), hz(64))) == 0


@pytest.mark.parametrize("stem", [[], ["--stem"]])
def test_a_full_mix_is_told_to_be_separated(here, run, stem):
    write("mix.wav", 0.3 * backed(lead(), 3))
    warning = run("convert", "mix.wav", "-l", "starter", "-o", "a.wav", *stem).stderr
    assert "full mix; separate it first" in warning
    assert "--stem" not in warning
