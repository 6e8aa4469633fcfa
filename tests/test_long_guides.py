"""Blocks, sections and scratch files, made small so that a short guide has many."""

import errno
import io
import mmap

import numpy as np
import pytest
import scipy.fft
import soxr

import mosaic
from mosaic import MosaicError, Settings, pipeline
from mosaic.audio import resampling
from mosaic.dsp import fft
from mosaic.performance.analysing import analyse
from mosaic.performance.blocks import Block, blocks_of
from mosaic.rendering.render import Renderer
from mosaic.selection.record import Selection
from mosaic.stems import guide as sections
from mosaic.system import scratch
from tests.signals import RATE, between, cents, db, harmonicity_db, hz, noise, phrase, sung, write
from tests.stages import select


@pytest.fixture
def little_memory(monkeypatch):
    def shrink():
        monkeypatch.setattr(scratch, "MOST_HELD_BYTES", 20_000)
        monkeypatch.setattr(scratch, "PIECE_BYTES", 4096)

    return shrink


@pytest.mark.parametrize("name", ["out.wav", "out.flac", "out.ogg"])
def test_scratch_files_change_no_byte(here, starter, little_memory, name):
    write("stereo.mp3", np.column_stack([phrase(), 0.5 * phrase()]))
    settings = Settings(choir=2, mix=0.8)
    mosaic.convert_file("stereo.mp3", starter, f"held/{name}", settings, channel=2)
    little_memory()
    mosaic.convert_file("stereo.mp3", starter, name, settings, channel=2)
    assert (here / name).read_bytes() == (here / "held" / name).read_bytes()


def test_a_scratch_array_is_mapped_and_keeps_what_is_written(little_memory):
    little_memory()
    rows = np.arange(30_000.0).reshape(-1, 3)
    found = scratch.joined(np.array_split(rows, 7))
    for piece in scratch.pieces(found):
        piece *= 2
    assert isinstance(found.base.base.obj, mmap.mmap)
    assert np.array_equal(found, 2 * rows)


def test_a_full_disk_is_one_line(little_memory, monkeypatch):
    class Full(io.FileIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    little_memory()
    monkeypatch.setattr(scratch, "_ScratchFile", type("File", (scratch._ScratchFile, Full), {}))
    with pytest.raises(MosaicError, match=r"cannot hold a long recording: no space.*MOSAIC_CACHE"):
        scratch.joined([np.zeros(9000)])


def test_sections_find_what_the_whole_does(monkeypatch):
    samples = sung(" ".join(f"sa:{55 + n}:{0.3 + n / 20} :60:0.13" for n in range(11)))[:-77]
    whole = sections.analyse_guide(samples, RATE, stem=False)
    monkeypatch.setattr(sections, "_LONGEST_SECTION_S", 2)
    joined = sections.analyse_guide(samples, RATE, stem=False)
    assert (len(joined), joined.sample_count, joined.flaw) == (len(whole), len(samples), whole.flaw)
    assert joined.pitch_hz == pytest.approx(whole.pitch_hz, abs=0.1)
    assert joined.envelope_db[whole.voiced] == pytest.approx(
        whole.envelope_db[whole.voiced], abs=0.5
    )


def test_rendering_by_blocks_leaves_no_seam(starter):
    guide, settings = analyse(phrase(), RATE), Settings(growl=0.3, roughness=0.3)
    chosen = select(guide, starter, settings)
    whole = Renderer(starter, settings, RATE).render(Block.whole(guide), chosen)
    renderer, pieces = Renderer(starter, settings, RATE), []
    for block in blocks_of(guide, 45):
        rows = slice(block.first_frame, block.first_frame + len(block.guide))
        pieces.append(renderer.render(block, Selection(*(t[rows] for t in vars(chosen).values()))))
    # Only their statistics differ, and those turn no note up or down.
    note = slice(17_000, 24_000)
    assert db((np.concatenate(pieces) - whole)[note]) < db(whole[note]) - 30


@pytest.mark.parametrize("model", ["voice", "instrument"])
def test_a_note_goes_on_through_the_blocks(starter, monkeypatch, model):
    monkeypatch.setattr(pipeline, "LONGEST_BLOCK_FRAMES", 45)
    output = mosaic.convert(sung("a:60:2"), RATE, starter, Settings.load(model))
    assert np.abs(between(cents(output, hz(60)), 0.2, 1.8)).max() < 10
    assert harmonicity_db(between(output, 0.2, 1.8), hz(60)) > 28


def test_resampling_in_pieces_equals_soxr(monkeypatch):
    monkeypatch.setattr(resampling, "_PIECE_S", 1)
    samples = noise(3.4, 11_025)
    assert resampling.resample(samples, 11_025, 16_000) == pytest.approx(
        soxr.resample(samples, 11_025, 16_000), abs=1e-5
    )


def test_the_transforms_equal_scipys():

    assert all(fft.fast_size(n) == scipy.fft.next_fast_len(n, True) for n in (1, 7, 641, 88_201))
    assert fft.rfft(noise(0.01), 640) == pytest.approx(scipy.fft.rfft(noise(0.01), 640), abs=1e-4)
