import gc
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core import event
from scipy import signal

import mosaic
from mosaic import MosaicError, Settings
from mosaic.analysis import envelope
from mosaic.analysis.mfcc import mfcc
from mosaic.live.rates import Resampler
from mosaic.performance.analysing import analyse
from mosaic.performance.statistics import ROLLING_FRAMES, RollingStatistics, Statistic
from mosaic.starter.singer import Singer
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
    periodicity,
    phrase,
    read,
    sung,
    times,
    tone,
)  # fmt: skip


def streamed(samples, library, rate=RATE, model="voice", **controls):
    """With the delay taken out, and without the rehearsal, which only saves time later."""
    with mock.patch("mosaic.live.processor._rehearsal", lambda _: np.zeros(1, np.float32)):
        stream = mosaic.Stream(library, rate, Settings.load(model, **controls))
    late = round(stream.latency_s * rate)
    return stream.process(np.pad(samples, (0, late)))[late:]


@pytest.fixture(scope="module")
def stream(starter):
    return mosaic.Stream(
        starter, 22_050, Settings(tune="C major", growl=0.3, roughness=0.3, mix=0.9)
    )


@pytest.fixture(scope="module")
def in_one_block(stream):
    return stream.process(phrase(22_050)[:14_000])


@settings(max_examples=6)
@given(st.lists(st.integers(0, 14_000), max_size=60))
def test_the_cuts_do_not_matter_and_reset_starts_afresh(stream, in_one_block, cuts):
    stream.reset()
    blocks = np.split(phrase(22_050)[:14_000], sorted(cuts))
    outputs = [stream.process(block) for block in blocks]
    assert [len(each) for each in outputs] == [len(each) for each in blocks]
    assert np.array_equal(np.concatenate(outputs), in_one_block)
    assert db(in_one_block) > -40


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("rate", [8000, 11_025, 48_000, 191_999])
def test_the_latency_is_what_it_says(starter, rate, quick):
    stream = mosaic.Stream(starter, rate, Settings(quick=quick))
    assert stream.latency_s <= (0.035 if quick else 0.055)
    guide = tone(220, 1, rate) * (times(1, rate) % 0.3 > 0.15)
    # Sample by sample at first, where a step would be missed if it came too late.
    blocks = np.split(guide, np.arange(1, rate // 10 if rate < 20_000 else 1))
    output = np.concatenate([stream.process(block) for block in blocks])
    ours, theirs = (10 ** (level_db(each, 0.009, rate) / 20) for each in (output, guide))
    lags_ms = signal.correlate(ours, theirs)[len(theirs) - 1 :][:100]
    assert len(output) == len(guide)
    assert lags_ms.argmax() == pytest.approx(1000 * stream.latency_s, abs=2)


def test_the_dry_voice_is_exactly_as_late(starter):
    assert np.array_equal(streamed(phrase(), starter, mix=0), phrase())


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize(("note", "move"), [(45, 12), (62, 0), (76, -12)])
def test_the_first_note_is_in_tune_clean_and_as_loud(starter, note, move, quick):
    guide = sung(f"a:{note}:0.9")
    output = streamed(guide, starter, transpose=move, quick=quick)
    held = between(output, 0.2, 0.75)
    off = np.abs(between(cents(output, hz(note + move)), 0.2, 0.7))
    assert np.median(off) < 2
    assert off.max() < 40  # a join turns the fundamental's phase over a few pulses
    assert harmonicity_db(held, hz(note + move)) > 20
    assert db(held) == pytest.approx(db(between(guide, 0.2, 0.75)), abs=1.5)


def test_it_learns_the_singer(starter):
    """Each vowel of a far larger singer comes out as the library's own, once some are heard."""
    score = "a:57:0.4 e:59:0.4 i:60:0.4 o:62:0.4 u:64:0.4"
    guide, middles = sung(score, Singer(tract=0.95)), np.arange(5) * 40 + 25
    theirs = mfcc(analyse(sung(score, Singer(tract=1.18, brightness_hz=3600)), RATE).envelope_db)
    rounds = streamed(np.tile(guide, 3), starter, clarity=0).reshape(3, -1)
    first, last = (
        np.linalg.norm(
            mfcc(analyse(each, RATE).envelope_db)[middles, None] - theirs[middles], axis=2
        )
        for each in rounds[::2]
    )
    assert last.argmin(axis=1).tolist() == [0, 1, 2, 3, 4]
    assert np.trace(last) < 0.9 * np.trace(first)


def test_tuning_follows_a_leap_and_keeps_the_vibrato(starter):
    guide = sung("a:60.35:1 a:64.7:1.2", Singer(vibrato_cents=30, breath=0.003))
    output = streamed(guide, starter, tune="C major")
    first, second = between(cents(output, hz(60)), 0.4, 0.9), cents(output, hz(65))
    assert first.mean() == pytest.approx(0, abs=8)
    assert between(second, 1.25, 2).mean() == pytest.approx(0, abs=8)
    assert between(second, 1.6, 2).std() == pytest.approx(
        between(cents(guide, hz(64.7)), 1.6, 2).std(), rel=0.25
    )


def test_vibrato_can_be_flattened_and_added(starter):
    def depth(singer, **controls):
        output = streamed(sung("a:60:1.8", singer), starter, **controls)
        return between(cents(output, hz(60)), 0.9, 1.6).std() * 2**0.5

    assert depth(Singer(vibrato_cents=50), vibrato=0) < 15
    assert depth(Singer(vibrato_cents=0), vibrato_cents=40) == pytest.approx(40, rel=0.2)


def test_an_instrument_plays_the_notes(reed):
    output = streamed(sung("sa:57:0.6 ti:64:0.6"), reed, model="instrument")
    for note, start_s in (57, 0.25), (64, 0.85):
        assert np.abs(between(cents(output, hz(note)), start_s, start_s + 0.25)).max() < 15


def test_the_voice_controls_act(starter):
    guide = sung("a:57:0.9")

    def held(**controls):
        return between(streamed(guide, starter, **controls), 0.25, 0.75)

    def centre_hz(samples):
        bins_hz, power = signal.periodogram(samples, RATE)
        return np.average(bins_hz[bins_hz < 2000], weights=power[bins_hz < 2000])

    plain = held()
    assert band_db(held(effort_db=9), 2500, 3500) > band_db(plain, 2500, 3500) + 4
    assert centre_hz(held(formant=4)) > 1.08 * centre_hz(plain)
    assert centre_hz(held(resonances=(-4, -4))) < centre_hz(plain) / 1.08
    for name in "breath", "roughness", "growl":
        assert harmonicity_db(held(**{name: 1}), hz(57)) < harmonicity_db(plain, hz(57)) - 8


def test_silence_stays_silent(starter):
    output = streamed(np.pad(sung("a:60:0.4"), RATE // 2), starter)
    assert not between(output, 0, 0.45).any()
    assert not between(output, 1.05, 2).any()


@pytest.mark.parametrize(
    "room",
    [0.002 * noise(2.5), 0.02 * tone(60, 2.5), 0.02 * tone(100, 2.5)],
    ids=["hiss", "hum", "buzz"],
)
def test_a_room_raises_no_voice(starter, room):
    note = np.pad(sung("a:60:0.5"), (RATE, 2 * RATE))[: len(room)]
    output = streamed(room + note, starter)
    for pause in between(output, 0.6, 0.95), between(output, 1.7, 2.4):
        assert db(pause) < db(room) - 10
        assert not pause.any() or periodicity(pause) < 0.5
    assert db(between(output, 1.1, 1.4)) == pytest.approx(db(between(note, 1.1, 1.4)), abs=2)


def test_the_gate_shuts_out_a_soft_voice(starter):
    note = sung("a:60:0.7")
    guide = np.concatenate([note, note / 30, note])
    gated, passed = (streamed(guide, starter, gate=gate).reshape(3, -1) for gate in (20, None))
    assert not between(gated[1], 0.1, 0.6).any()
    assert db(between(passed[1], 0.1, 0.6)) == pytest.approx(
        db(between(note, 0.1, 0.6) / 30), abs=2
    )
    assert db(gated[2]) == pytest.approx(db(note), abs=1.5)


@pytest.mark.parametrize("gain", [0.003, 30])
def test_a_faint_voice_is_followed_and_a_loud_one_never_clips(starter, gain):
    output = streamed(gain * sung("a:60:0.8"), starter)
    assert np.median(np.abs(between(cents(output, hz(60)), 0.2, 0.7))) < 3
    assert np.abs(output).max() < 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("stem", True),
        ("transpose", "auto"),
        ("stretch", 2),
        ("choir", 3),
        ("matcher", "classic"),
        ("renderer", "frames"),
    ],
)
def test_what_cannot_work_live_is_refused_by_name(starter, name, value):
    with pytest.raises(MosaicError, match=f"^{name}.* cannot work live"):
        mosaic.Stream(starter, RATE, Settings(**{name: value}))


def test_blocks_of_any_kind_and_a_bad_one_changes_nothing(starter):
    whole = (phrase()[:20_000] * 2**15).astype(np.int16)
    stream = mosaic.Stream(starter, RATE)
    expected = stream.process(whole / 2**15)
    stream.reset()
    first = stream.process(np.column_stack([whole, whole])[:9000])
    for bad in np.array([0, np.nan]), np.zeros((2, 2, 2)), "text":
        with pytest.raises(MosaicError, match=r"^the block"):
            stream.process(bad)
    assert np.array_equal(np.append(first, stream.process(whole[9000:])), expected)


def test_nothing_compiles_and_nothing_grows(starter):
    stream = mosaic.Stream(starter, RATE, Settings(vibrato=2, resonances=(1,), gate=40, breath=0.3))
    guide = np.concatenate(
        [phrase(), tone(55, 0.2), tone(1500, 0.2), noise(0.1) / 9, np.zeros(9000)]
    )
    with event.install_recorder("numba:compiler_lock") as loaded:
        stream.process(guide)
    assert not loaded.buffer
    sizes = []
    tracemalloc.start()
    for _ in range(2):
        stream.process(guide)
        envelope._warp_matrix.cache_clear()  # it is bounded, but not full yet
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < guide.size  # a quarter of what keeping the samples would take


def test_the_memory_forgets_and_works_a_step_at_a_time():
    def mean(rows):
        found = rows.mean()
        yield
        return found

    statistic = Statistic("the mean")
    rolling = RollingStatistics()
    values = []
    for frame in range(2 * ROLLING_FRAMES + 400):
        values.append(
            rolling.latest(statistic, mean, [np.array([frame >= ROLLING_FRAMES], float)], [0], -1)
        )
        rolling.update()
    assert values[:7] == [-1] * 5 + [0] * 2
    assert values[-1] == 1


@pytest.mark.parametrize(("rate", "new_rate"), [(44_100, 16_000), (8000, 16_000), (48_000, 11_025)])
def test_the_resampler_keeps_a_sine_in_its_place(rate, new_rate):
    resampler, wave = Resampler(rate, new_rate), np.sin(2 * np.pi * 997 * times(0.2, rate))
    pieces = np.split(wave.astype(np.float32), [0, 1, 3, 500, 501])
    found = np.concatenate([resampler.process(piece) for piece in pieces])
    assert 0.2 * new_rate - len(found) <= 0.001 * new_rate + 1
    assert found[40:] == pytest.approx(
        np.sin(2 * np.pi * 997 * times(0.2, new_rate))[40 : len(found)], abs=2e-3
    )


def test_convert_live_is_the_stream_without_its_delay(run, here, starter):
    run(
        "convert",
        "guide.wav",
        "-l",
        "starter",
        "--live",
        "-o",
        "a.wav",
        "--report",
        "a.html",
        "--frames",
        "a.csv",
    )
    assert read("a.wav") == pytest.approx(streamed(read("guide.wav"), starter), abs=1e-4)
    run(
        "convert",
        "guide.wav",
        "-l",
        "starter",
        "--live",
        "--quick",
        "--rate",
        16_000,
        "-o",
        "b.wav",
    )
    assert len(read("b.wav")) == len(phrase(16_000))
    for flags, name in (
        (["--stem"], "stem"),
        (["-l", "starter"], "choir"),
        (["--performance", "a.csv"], "performance"),
    ):
        done = run(
            "convert", "guide.wav", "-l", "starter", "--live", *flags, "-o", "c.wav", status=1
        )
        assert done.stderr.startswith(f"error: {name} cannot work live")
