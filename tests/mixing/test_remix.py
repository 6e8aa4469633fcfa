"""The whole song: loudness, the backing, and the commands that write it."""

import numpy as np
import pytest
import soundfile

import mosaic
from mosaic import MosaicError, Settings
from mosaic.audio.channels import to_stereo
from mosaic.mixing.backing import key_change_semitones, shifted_and_stretched
from mosaic.mixing.loudness import loudness_lufs
from tests.scores import musicxml, saved
from tests.signals import RATE, band_db, between, cents, db, noise, phrase, read, times, tone, write

CONVERT = ("convert", "guide.wav", "-l", "starter", "-o", "new.wav")


def sine(frequency_hz, seconds, rate=RATE, size=0.05):
    return np.float32(size * np.sin(2 * np.pi * frequency_hz * times(seconds, rate)))


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_loudness_reads_the_standards_own_example(rate):
    left = sine(997, 3, rate, size=1)
    assert loudness_lufs(np.column_stack([left, 0 * left]), rate) == pytest.approx(-3.01, abs=0.06)
    assert loudness_lufs(left, rate) == pytest.approx(0, abs=0.06)


def test_pauses_do_not_lower_the_loudness():
    note = sine(997, 20)
    paused = np.append(note, note / 100)
    assert loudness_lufs(paused, RATE) == pytest.approx(loudness_lufs(note, RATE), abs=0.1)
    assert loudness_lufs(0 * note, RATE) == -np.inf


def test_a_surround_centre_goes_to_both_sides():
    assert to_stereo(np.float32([[0, 0, 1, 1, 0, 0]])) == pytest.approx(np.full((1, 2), 0.707))


@pytest.mark.parametrize(("transpose", "move"), [(14, 2), (-14, -2), (12, 0), (10, -2), (0.5, 0.5)])
def test_the_backing_moves_by_less_than_an_octave(transpose, move):
    assert key_change_semitones(transpose) == move


@pytest.mark.parametrize(("semitones", "stretch"), [(2, 1), (-5, 1.25), (0, 0.8)])
def test_the_backing_keeps_its_beat_and_finds_its_pitch(semitones, stretch):
    click = np.exp(-0.5 * ((times(3) - 2) / 0.002) ** 2) * sine(1500, 3)
    backing = np.float32(np.column_stack([sine(110, 3), click]))
    bass, drum = shifted_and_stretched(backing, RATE, semitones=semitones, stretch=stretch).T
    assert len(bass) == round(3 * RATE * stretch)
    assert np.abs(between(cents(bass, 110 * 2 ** (semitones / 12)), 0.5, 1.2)).max() < 3
    beat_s = np.average(np.arange(len(drum)) / RATE, weights=drum**4)
    assert beat_s == pytest.approx(2 * stretch, abs=0.002)


def test_the_remix_is_the_new_voice_over_every_stem_to_the_sample(here, run):
    guide = np.outer(phrase(), [0.5, 0.25])
    write("guide.wav", guide, subtype="FLOAT")
    drums = 0.01 * noise(6).reshape(-1, 2)
    write("drums.wav", drums, subtype="FLOAT")
    write("bass.flac", sine(110, 1, 16_000), 16_000)
    stems = ("--backing", "drums.wav", "--backing", "bass.flac", "--backing-db", -6)
    assert "new.wav, song.wav" in run(*CONVERT, *stems, "--remix", "song.wav").output

    song, voice, gain = read("song.wav"), read("new.wav"), 10 ** (-6 / 20)
    assert song.shape == drums.shape
    rest = song - gain * drums
    rest[:RATE] -= gain * sine(110, 1)[:, None]
    placed = rest[: len(voice)]
    scale = placed[:, 0] @ voice / (voice @ voice)
    assert db(placed - scale * voice[:, None]) < db(voice) - 50
    assert db(rest[len(voice) :]) < -120
    assert loudness_lufs(placed, RATE) == pytest.approx(loudness_lufs(guide, RATE), abs=0.1)


def test_a_loud_remix_is_lowered_and_the_vocal_is_not(here, run):
    write("loud.wav", sine(110, 2, size=0.95))
    told = run(*CONVERT, "--backing", "loud.wav", "--remix", "song.flac").stderr
    assert "the remix was lowered" in told
    assert 0.9 < np.abs(read("song.flac")).max() < 0.97
    run(*CONVERT[:-1], "alone.wav")
    assert np.array_equal(read("alone.wav"), read("new.wav"))


@pytest.mark.parametrize("command", ["convert", "retouch", "sing"])
def test_the_backing_follows_the_voice_in_each_command(here, run, command):
    write("backing.wav", sine(440, 6))
    given = (
        saved("song.musicxml", musicxml("120 C:good D:day")) if command == "sing" else "guide.wav"
    )
    voice = () if command == "retouch" else ("-l", "starter")
    moves = ("--transpose", 14, "--stretch", 1.25, "--rate", 32_000)
    run(
        command,
        given,
        *voice,
        *moves,
        "-o",
        "a.wav",
        "--backing",
        "backing.wav",
        "--remix",
        "b.wav",
    )
    song, rate = soundfile.read("b.wav")
    assert (rate, song.shape) == (32_000, (7.5 * 32_000, 2))
    assert np.abs(between(cents(song[:, 0], 493.88, rate), 5, 7, rate)).max() < 3


def test_python_writes_what_the_command_does(here, run):
    write("backing.wav", 0.2 * tone(110, 2))
    run(*CONVERT, "--transpose", 1, "--backing", "backing.wav", "--remix", "a.wav")
    mosaic.convert_file(
        "guide.wav", "starter", "b.wav", Settings(transpose=1), backing="backing.wav", remix="c.wav"
    )
    assert (here / "a.wav").read_bytes() == (here / "c.wav").read_bytes()
    mosaic.retouch_file("guide.wav", "d.wav", backing=["backing.wav"] * 2, remix="e.wav")
    assert band_db(read("e.wav")[:, 0], 100, 120) == pytest.approx(
        band_db(read("backing.wav"), 100, 120) + 6, abs=0.3
    )
    with pytest.raises(MosaicError, match="go together"):
        mosaic.retouch_file("guide.wav", "f.wav", backing="backing.wav")


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--backing b.wav", 2, "needs --remix"),
        ("--remix song.wav", 2, "needs --backing"),
        ("--backing-db 3", 2, "needs --backing"),
        ("--keep-effects", 2, "needs --stem"),
        ("--backing b.wav --remix song.wav --backing-db nan", 1, "backing_db must be"),
        ("--backing gone.wav --remix song.wav", 1, "gone.wav: no such file"),
        ("--backing text.wav --remix song.wav", 1, "text.wav: is not audio"),
        ("--backing b.wav --remix b.wav --overwrite", 1, "b.wav: is an input"),
        ("--backing b.wav --remix new.wav", 1, "named for two outputs"),
        ("--backing b.wav --remix song.doc", 1, "song.doc: the name must end"),
        ("--backing b.wav --remix text.wav", 1, "text.wav: already exists"),
        ("--backing auto --remix song.wav", 1, "guide.wav: no backing lies beside it"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(here, run, flags, status, cause):
    write("b.wav", sine(110, 1))
    (here / "text.wav").write_text("not a sound")
    assert cause in run(*CONVERT, *flags.split(), status=status).stderr.splitlines()[-1]
    assert sorted(path.name for path in here.iterdir()) == ["b.wav", "guide.wav", "text.wav"]
