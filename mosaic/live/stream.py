"""The pipeline, a frame at a time."""

import math
import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mosaic.analysis.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.analysis.memory import Memory
from mosaic.audio.channels import checked
from mosaic.audio.limits import check_rate
from mosaic.errors import MosaicError, about
from mosaic.library.opening import open_library
from mosaic.library.record import Library
from mosaic.live.editing import Editor
from mosaic.live.listening import Listener
from mosaic.live.rates import REACH_S, Resampler
from mosaic.performance.blocks import CONTEXT_FRAMES, Block, PerformanceTrail
from mosaic.performance.record import Performance
from mosaic.rendering.render import Renderer
from mosaic.selection.pool import Pool
from mosaic.selection.record import Selection
from mosaic.selection.select import Selector
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, float32

# The latency is these together, with the resampler's reach.
_OWN_FRAMES = 1
_LAG_FRAMES = 1  # that the search sees before it decides
_WINDOW_REACH_S = 0.0137  # past the newest frame's centre

_OWN = slice(CONTEXT_FRAMES, CONTEXT_FRAMES + _OWN_FRAMES)
_KNEE = 0.7  # a stream cannot turn the whole down, so it rounds what is louder than this
_MOST_LOADED_BYTES = 1 << 28  # of one track of the library


class Stream:
    """Converts a voice as it comes in. The output is ``latency_s`` late, and never more or less.

    ``library`` is anything that ``open_library`` takes or returns. One thread at a time may use it.
    """

    def __init__(
        self,
        library: Library | str | os.PathLike[str],
        rate: int,
        settings: Settings | None = None,
    ) -> None:
        self._settings = settings or Settings()
        check_rate(rate)
        check_settings(self._settings)
        if not isinstance(library, Library | str | os.PathLike):
            raise MosaicError("a stream takes one library, since a choir cannot work live")
        library = library if isinstance(library, Library) else open_library(library)
        self._pool, self._rate = Pool.of(library, self._settings), int(rate)
        for track in (*library.tracks, library.index.keys):  # a page from disk would come late
            track.reshape(-1).view(np.uint8)[:_MOST_LOADED_BYTES:4096].sum()
        self.reset()
        self.process(_rehearsal(self._rate))
        self.reset()

    @property
    def latency_s(self) -> float:
        return self._running.latency / self._rate

    def reset(self) -> None:
        """Forget the singer and all that was sung, as if the stream were new."""
        self._running = Running(self._pool, self._rate, self._settings)

    def process(self, block: ArrayLike) -> Floats:
        """As many samples as ``block`` has, mono float32. Its channels, if any, are averaged."""
        samples = np.asarray(block)
        if samples.ndim in (1, 2) and not len(samples):
            return np.zeros(0, np.float32)
        with about("the block"):
            samples = checked(samples, self._rate)
        return self._running.process(samples if samples.ndim == 1 else samples.mean(axis=1))


def check_settings(settings: Settings) -> None:
    refused = {
        "stem": (settings.stem, "it learns the room from a whole take"),
        "transpose auto": (settings.transpose == "auto", "give a number of semitones"),
        "stretch": (settings.stretch != 1, "a stream keeps its length"),
        "choir": (settings.choir > 1, "a stream is one voice"),
        'matcher "classic"': (settings.matcher == "classic", "it searches a whole take"),
        'renderer "frames"': (settings.renderer == "frames", "it plays whole runs"),
    }
    for name, (is_set, why) in refused.items():
        if is_set:
            raise MosaicError(f"{name} cannot work live: {why}")


class Running:
    """All that a stream carries along. It steps at fixed samples, however they are handed in."""

    def __init__(self, pool: Pool, rate: int, settings: Settings) -> None:
        self._rate, self._mix, self._memory = rate, np.float32(settings.mix), Memory()
        self._listener = Listener(rate, _OWN, _LAG_FRAMES, self._memory, settings.gate)
        self._editor, self._selector = Editor(settings), Selector(pool, settings)
        self._renderer = Renderer(pool.library, settings, rate)
        self._heard, self._wanted = PerformanceTrail(), PerformanceTrail()
        self._resampler = Resampler(WIDE_RATE, rate)

        self._reach = int(_WINDOW_REACH_S * rate)
        frames_s = (_OWN_FRAMES + _LAG_FRAMES) / FRAME_RATE
        self.latency = math.ceil((frames_s + REACH_S) * rate) + self._reach + 1
        self._input = np.zeros(0, np.float32)
        self._output = self._dry = np.zeros(self.latency, np.float32)
        self._frame = self._taken = 0

    def process(self, samples: Floats) -> Floats:
        count, waiting, sounds = (
            len(samples),
            np.concatenate([self._input, samples]),
            [self._output],
        )
        while len(waiting) >= (needed := self._needed() - self._taken):
            sounds.append(self._step(waiting[:needed]))
            waiting, self._taken = waiting[needed:], self._taken + needed
        output = np.concatenate(sounds)
        self._input, self._output, output = waiting.copy(), output[count:].copy(), output[:count]
        if self._mix < 1:
            dry, self._dry = np.split(np.concatenate([self._dry, samples]), [count])
            return self._mix * output + (1 - self._mix) * dry
        return output

    def _needed(self) -> int:
        """How many samples must have come in before the next step."""
        newest = self._frame + _OWN_FRAMES + _LAG_FRAMES - 1
        return newest * self._rate // FRAME_RATE + self._reach

    def _step(self, samples: Floats) -> Floats:
        heard = self._heard.joined(self._listener.hear(samples, self._frame), _OWN)
        block = Block(heard, _OWN, self._frame - _OWN.start, self._memory)
        block = replace(block, guide=self._wanted.joined(self._editor.edited(block), _OWN))
        selection = self._selector.select(block)
        sound = self._renderer.render(block, selection)
        self.watch(heard, block.guide, selection)
        self._memory.study()
        early = WIDE_HOP * (self._frame == 0)  # the first block starts a frame before the stream
        self._frame += _OWN_FRAMES
        return _rounded_off(self._resampler.process(sound[early:]))

    def watch(self, heard: Performance, wanted: Performance, selection: Selection) -> None:
        """Is shown each step's block."""


def _rounded_off(samples: Floats) -> Floats:
    over = np.abs(samples) - np.float32(_KNEE)
    if over.max(initial=0) <= 0:
        return samples
    rounded = np.copysign(_KNEE + (0.99 - _KNEE) * np.tanh(over / (0.99 - _KNEE)), samples)
    return np.where(over > 0, rounded, samples)


def _rehearsal(rate: int) -> Floats:
    """A hiss and a note, which take every path once, so that nothing is left to compile or load."""
    time_s = np.arange(round(0.4 * rate)) / rate
    hiss = np.random.default_rng(0).standard_normal(len(time_s)) * (time_s < 0.08)
    return float32(0.02 * hiss + 0.2 * (time_s * 220 % 1 - 0.5) * (time_s > 0.08))
