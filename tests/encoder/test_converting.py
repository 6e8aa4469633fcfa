"""Conversions with the small encoder, and the work that no encoder can serve."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mosaic
from mosaic import MosaicError, Settings, pipeline
from mosaic.analysis.mfcc import mfcc
from mosaic.encoder.opening import open_encoder
from mosaic.library.keys import joint_keys
from mosaic.performance.analysing import analyse
from mosaic.performance.blocks import Block
from mosaic.selection.costs import Request
from mosaic.selection.encoded import adapt_encoded, match_encoded
from mosaic.selection.neighbours import nearest_frames
from mosaic.selection.pool import Pool
from mosaic.settings import model_text
from mosaic.starter.scores import DEMO_SCORE
from mosaic.starter.singer import Singer
from mosaic.stems import guide as sections
from mosaic.stems.guide import analyse_guide
from tests.signals import RATE, between, cents, harmonicity_db, hz, noise, phrase, sung, write
from tests.stages import select

WORDS = "sa:57:0.5 me:59:0.5 ti:60:0.5 lo:62:0.5 ku:64:0.5 :64:0.2"


@pytest.fixture(scope="module")
def settings(encoder):
    return Settings(encoder=encoder)


@pytest.fixture(scope="module")
def library(starter, settings):
    return pipeline.with_encodings(settings, [starter])[0]


@pytest.fixture(scope="module")
def guide(settings):
    return analyse_guide(sung(WORDS), RATE, stem=False, whisper=open_encoder(settings))


def request_for(guide, library, settings):
    return Request(Block.whole(guide), Pool.of(library, settings), settings, np.zeros(0, int))


def test_it_keeps_the_notes_and_changes_the_sound(starter, settings):
    output = mosaic.convert(phrase(), RATE, starter, settings)
    assert len(output) == len(phrase())
    assert np.median(between(cents(output, hz(60)), 0.3, 0.5)) == pytest.approx(0, abs=3)
    assert np.array_equal(output, mosaic.convert(phrase(), RATE, starter, settings))
    assert not np.array_equal(output, mosaic.convert(phrase(), RATE, starter))


def test_off_ignores_the_encoding_that_a_library_carries(starter, library):
    plain = mosaic.convert(phrase(), RATE, starter)
    assert np.array_equal(mosaic.convert(phrase(), RATE, library), plain)


def test_each_vowel_becomes_that_vowel_of_the_other_singer(guide, library, settings):
    middles = np.arange(5) * 50 + 35
    ours = mfcc(select(guide, library, replace(settings, clarity=0)).envelope_db)[middles]
    theirs = analyse(sung(WORDS, Singer(tract=1.18, brightness_hz=3600)), RATE)
    choices = np.concatenate([mfcc(each.envelope_db)[middles] for each in (theirs, guide)])
    nearest = np.linalg.norm(ours[:, None] - choices, axis=2).argmin(axis=1)
    assert nearest.tolist() == [0, 1, 2, 3, 4]


def test_the_joint_index_finds_what_a_full_search_finds(guide, library, settings):
    request = request_for(guide, library, replace(settings, pitch_weight=0))
    adapted, components = adapt_encoded(request)
    keys = joint_keys(adapted.keys, components, guide.relative_db)
    found, _ = nearest_frames(keys, request.wanted_semitones(), request, 4)
    library_keys = library.encoding.joint_index.keys
    full = np.array([np.sum((library_keys - key) ** 2, axis=1) for key in keys])
    full[(guide.voiced[:, None] != library.voiced) | ~library.usable] = np.inf
    assert np.mean(found[:, 0] == full.argmin(axis=1)) > 0.9


def test_the_networks_share_grows_with_the_library(guide, library, settings, takes):
    (short,) = pipeline.with_encodings(settings, [mosaic.open_library(takes)])
    short_share, long_share = (
        match_encoded(request_for(guide, each, settings)).prediction.shares.mean()
        for each in (short, library)
    )
    assert 0 < short_share < 0.15 < 0.4 < long_share < 0.7


@pytest.mark.parametrize(
    "changes",
    [
        {"stretch": 1.5, "mix": 0.5},
        {"choir": 2, "transpose": "auto"},
        {"stem": True, "tune": "C major"},
        {"blend": 1, "clarity": 0},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_it_goes_with_the_other_controls(starter, settings, changes):
    output = mosaic.convert(phrase(), RATE, starter, replace(settings, **changes))
    stretch = changes.get("stretch", 1)
    lead = output.reshape(len(output), -1).sum(axis=1)
    assert len(output) == round(stretch * len(phrase()))
    note = between(cents(lead, hz(60)), 0.3 * stretch, 0.5 * stretch)
    assert np.median(note) == pytest.approx(0, abs=25)


@pytest.mark.parametrize(
    "samples", [np.zeros(RATE), noise(0.5) / 9, phrase()[9000:9100]], ids=["silence", "hiss", "bit"]
)
def test_a_guide_with_no_note_converts(starter, settings, samples):
    output = mosaic.convert(samples, RATE, starter, settings)
    assert len(output) == len(samples)
    assert np.isfinite(output).all()


def test_a_note_goes_on_through_sections_and_blocks(starter, settings, monkeypatch):
    monkeypatch.setattr(pipeline, "LONGEST_BLOCK_FRAMES", 45)
    monkeypatch.setattr(sections, "_LONGEST_SECTION_S", 1)
    output = mosaic.convert(sung("a:60:2"), RATE, starter, settings)
    assert np.abs(between(cents(output, hz(60)), 0.2, 1.8)).max() < 10
    assert harmonicity_db(between(output, 0.2, 1.8), hz(60)) > 28


def test_a_batch_a_model_file_and_python_agree(here, run, settings):
    for name in "ab":
        write(f"album/{name}.wav", phrase())
    Path("best.toml").write_text(model_text(settings))
    words = ("--library", "starter", "--output")
    run("convert", "album", *words, "batch", "--encoder", settings.encoder, "--jobs", 2)
    run("convert", "guide.wav", *words, "model.wav", "--model", "best.toml")
    mosaic.convert_file("guide.wav", "starter", "python.wav", settings)
    names = ("batch/a.wav", "batch/b.wav", "model.wav", "python.wav")
    assert len({Path(name).read_bytes() for name in names}) == 1


@pytest.mark.parametrize(
    ("words", "work"),
    [
        (("convert", "guide.wav", "-l", "starter", "--live"), "live"),
        (("convert", "guide.wav", "-l", "starter", "--model", "instrument"), "an instrument"),
        (("convert", "guide.wav", "-l", "starter", "--model", "classic"), "classic"),
        (("sing", DEMO_SCORE, "-l", "starter"), "a score"),
        (("say", "hello", "-l", "starter"), "a text"),
        (("retouch", "guide.wav"), "retouch"),
    ],
    ids=["live", "instrument", "classic", "sing", "say", "retouch"],
)
def test_where_it_cannot_serve_it_is_refused_by_name(here, run, encoder, words, work):
    result = run(*words, "--encoder", encoder, "-o", "out.wav", status=1)
    (line,) = result.stderr.splitlines()
    assert f"encoder {encoder}" in line
    assert work in line
    assert not Path("out.wav").exists()


def test_python_refuses_it_there_too(starter, settings):
    with pytest.raises(MosaicError, match=r"encoder .* 30 seconds at a time"):
        mosaic.Stream(starter, RATE, settings)
    with pytest.raises(MosaicError, match=r"encoder .* cannot serve retouch"):
        mosaic.retouch(phrase(), RATE, settings)


@pytest.mark.parametrize("value", [None, 3, ""])
def test_an_encoder_is_a_name_or_a_folder(value):
    with pytest.raises(MosaicError, match="encoder must be whisper-tiny, whisper-base"):
        Settings(encoder=value)
