import os
import shutil
import subprocess

import numpy as np
import pytest

import mosaic
from mosaic import MosaicError
from mosaic.library import building
from mosaic.performance.analysing import analyse
from mosaic.report.measures import agreement
from mosaic.starter.singer import Singer
from tests.signals import RATE, db, hz, noise, phrase, sung, write


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MOSAIC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "libraries"


@pytest.fixture
def analysed(monkeypatch):
    """The names that have been analysed since it was last called."""
    names, real = [], building.analyse_take
    monkeypatch.setattr(
        building,
        "analyse_take",
        lambda name, *rest, **flags: names.append(name) or real(name, *rest, **flags),
    )

    def drain():
        found, names[:] = sorted(names), []
        return found

    return drain


def test_duration_and_range(takes):
    library = mosaic.open_library(takes)
    assert library.duration_s == pytest.approx(2.4, abs=0.01)
    assert library.pitch_range_hz == pytest.approx((hz(60), hz(65)), rel=0.03)


def test_the_cache_analyses_only_what_changed(takes, analysed, tmp_path):
    mosaic.open_library(takes)
    assert analysed() == ["0.wav", "1.wav", "2.wav"]
    mosaic.open_library(takes)
    assert analysed() == []

    before = (takes / "1.wav").stat()
    write(takes / "1.wav", sung("i:70:0.8"))
    assert (takes / "1.wav").stat().st_size == before.st_size
    os.utime(takes / "1.wav", ns=(before.st_atime_ns, before.st_mtime_ns))
    write(takes / "more" / "3.wav", sung("u:55:0.5"))
    (takes / "0.wav").unlink()
    updated = mosaic.open_library(takes)
    assert analysed() == ["1.wav", "more/3.wav"]
    fresh = mosaic.build_library(takes, tmp_path / "fresh.mosaic")
    assert np.array_equal(*(mosaic.convert(phrase(), RATE, each) for each in (updated, fresh)))


@pytest.mark.parametrize(
    "damage", [lambda data: data[:999], lambda data: data[:-9] + b"123456789", lambda data: b""]
)
def test_a_damaged_cache_is_rebuilt(takes, cache, analysed, damage):
    mosaic.open_library(takes)
    (file,) = cache.iterdir()
    sound = file.read_bytes()
    file.write_bytes(damage(sound))
    mosaic.open_library(takes)
    assert file.read_bytes() == sound


def test_rival_builders_and_a_kill_leave_the_cache_sound(takes, cache, analysed):
    rivals = [
        subprocess.Popen(["mosaic", "library", "info", takes], stdout=subprocess.PIPE)
        for _ in range(3)
    ]
    while not cache.exists() and rivals[1].poll() is None:
        pass
    rivals[0].kill()
    printed = [rival.communicate()[0] for rival in rivals]
    assert [rival.returncode for rival in rivals[1:]] == [0, 0]
    assert printed[1] == printed[2]
    assert len(mosaic.open_library(takes).takes) == 3
    assert analysed() == []


def test_bad_files_are_skipped_with_their_reasons(takes, caplog):
    (takes / "text.wav").write_text("no sound")
    (takes / "gone.wav").symlink_to("nowhere")
    write(takes / "silent.wav", np.zeros(RATE))
    write(takes / "tick.wav", 0.1 * noise(0.01))
    library = mosaic.open_library(takes)
    assert len(library.takes) == 3
    assert dict(library.skipped) == {
        "gone.wav": "no such file or directory",
        "silent.wav": "is silent",
        "text.wav": "is not audio, or is damaged",
        "tick.wav": "is shorter than 50 ms",
    }
    assert "skipped silent.wav: is silent" in caplog.text


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (None, "no usable recording"),
        (np.zeros(RATE), "a.wav is silent"),
        (0.1 * noise(1), "no pitched sound"),
    ],
)
def test_nothing_usable_is_an_error(tmp_path, samples, cause):
    if samples is not None:
        write(tmp_path / "a.wav", samples)
    with pytest.raises(MosaicError, match=cause):
        mosaic.open_library(tmp_path)


def test_a_library_past_the_limit_is_refused_before_analysis(takes, analysed, monkeypatch):
    monkeypatch.setattr(building, "LONGEST_LIBRARY_S", 2)
    with pytest.raises(MosaicError, match="longer than the limit"):
        mosaic.open_library(takes)
    assert analysed() == []


def test_a_built_library_stands_alone(takes, tmp_path):
    expected = mosaic.convert(phrase(), RATE, takes)
    mosaic.build_library([takes], tmp_path / "a.mosaic")
    shutil.rmtree(takes)
    moved = (tmp_path / "a.mosaic").rename(tmp_path / "any name")
    assert np.array_equal(mosaic.convert(phrase(), RATE, moved), expected)
    assert os.fsencode(tmp_path) not in moved.read_bytes()


def test_building_never_replaces_a_recording(takes):
    with pytest.raises(MosaicError, match="is an input"):
        mosaic.build_library(takes, takes / "0.wav", overwrite=True)


def test_mixed_levels_and_polarity_change_nothing(tmp_path):
    scores = ["sa:60:0.5 mi:62:0.5", "to:62:0.5 la:64:0.5", "mo:60:0.5 ti:64:0.5"]
    for n, (score, gain) in enumerate(zip(scores, (1, -1e-3, 0.1), strict=True)):
        write(tmp_path / "even" / f"{n}.wav", sung(score, Singer()), subtype="FLOAT")
        write(tmp_path / "mixed" / f"{n}.wav", gain * sung(score, Singer()), subtype="FLOAT")
    even, mixed = (
        between_notes(mosaic.convert(phrase(), RATE, tmp_path / name)) for name in ("even", "mixed")
    )
    assert db(even - mixed) < db(even) - 30


def between_notes(samples):
    return np.concatenate(
        [samples[int(a * RATE) : int(b * RATE)] for a, b in ((0.3, 0.85), (1.3, 1.55))]
    )


def test_an_utau_voicebank_with_mixed_rates(tmp_path):
    for kana, text, rate in zip(
        "あかさみと",
        ["a", "ka", "sa", "mi", "to"],
        [44100, 44100, 48000, 22050, 96000],
        strict=True,
    ):
        write(
            tmp_path / "単独音" / f"_{kana}.wav",
            sung(f":62:0.2 {text}:62:0.5 :62:0.2", Singer(tract=1.2), rate),
            rate,
        )
        (tmp_path / "単独音" / f"_{kana}_wav.frq").write_bytes(b"FREQ0003" + bytes(99))
    (tmp_path / "単独音" / "oto.ini").write_text("_あ.wav=あ,0,0,0,0,0", "shift_jis")
    # An archive from Windows unpacks with names that are not valid UTF-8.
    shutil.copy(
        tmp_path / "単独音" / "_あ.wav", tmp_path / os.fsdecode("息.wav".encode("shift_jis"))
    )
    library = mosaic.open_library(tmp_path)
    assert (len(library.takes), library.skipped) == (6, ())
    assert mosaic.open_library(tmp_path).takes == library.takes
    output = mosaic.convert(phrase(), RATE, library)
    assert agreement(analyse(phrase(), RATE), analyse(output, RATE)).in_tune_percent > 95
