"""A recorded guide through the stream, with the delay taken out."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mosaic.audio.reading import read_audio
from mosaic.audio.resampling import resample
from mosaic.jobs.result import JobResult, reading_warnings
from mosaic.library.record import Library
from mosaic.live.processor import StreamProcessor, check_settings
from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.record import Conversion, LibraryLine
from mosaic.performance.blocks import Block
from mosaic.performance.edits import edited
from mosaic.performance.record import Performance
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import blocks

_FLUSH_S = 0.1  # for the search to reach the guide's last frame


@dataclass(frozen=True)
class Streaming:
    channel: int | None = None

    def inputs(self, path: Path) -> list[Path]:
        return [path]

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = unwatched,
    ) -> JobResult:
        check_settings(settings, len(libraries))
        recording = read_audio(path, channel=self.channel)
        # Only the warnings and the report use this analysis of the whole.
        guide = analyse_guide(recording.samples, recording.rate, stem=False)
        transpose = float(settings.transpose)
        line = edited(guide, settings, transpose).at_rate(rate or guide.rate)
        samples = resample(recording.samples, guide.rate, line.rate, count=line.sample_count)

        log = _SelectionLog()
        stream = StreamProcessor(libraries[0], line.rate, settings, log.add)
        output = _streamed(stream, samples, line.rate, progress)
        lead = log.library_line(transpose, line, libraries[0])
        lowered_db = make_headroom(output)
        return JobResult(
            Conversion(output, line.rate, guide, lead, lowered_db),
            warnings=reading_warnings(recording),
            recording=recording,
            read_stem=partial(read_audio, path, channel=self.channel, mono=False),
        )


class _SelectionLog:
    """The library frames that a stream has chosen so far, and their mismatch."""

    def __init__(self) -> None:
        self._frames = array("q")
        self._mismatch = array("f")

    def add(self, block: Block, selection: Selection) -> None:
        self._frames.extend(selection.frames[block.own].tolist())
        self._mismatch.extend(selection.mismatch[block.own].tolist())

    def library_line(self, transpose: float, line: Performance, library: Library) -> LibraryLine:
        frames = np.array(self._frames[: len(line)])
        mismatch = np.array(self._mismatch[: len(line)])
        return LibraryLine(transpose, line, library, frames, mismatch)


def _streamed(stream: StreamProcessor, samples: Floats, rate: int, progress: Progress) -> Floats:
    """The stream's output, as long as ``samples`` and in time with them."""

    def output_pieces() -> Iterator[Floats]:
        for one_second in blocks(len(samples), rate):
            progress("Singing", one_second.start, len(samples))
            yield stream.process(samples[one_second])
        yield stream.process(np.zeros(round(_FLUSH_S * rate), np.float32))

    delayed = scratch.joined(output_pieces())
    progress("Singing", 1, 1)
    return delayed[stream.latency : stream.latency + len(samples)]
