"""The passages that wait for the page to fetch them, as WAV files."""

import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mosaic.audio.reading import Recording
from mosaic.audio.writing import file_bytes
from mosaic.mixing.record import Conversion
from mosaic.studio.backing import BackingTracks, Cut
from mosaic.studio.project import MOST_BACKING_TRACKS
from mosaic.studio.temporary import NewestFiles, TemporaryFile, TemporaryFiles, with_newest

_MOST_PASSAGES = 3  # for as many tabs


class SungPassage(NamedTuple):
    conversion: Conversion
    heard: Recording  # the guide
    cut: Cut  # of the backing that goes with the conversion


class Sounds:
    def __init__(self, files: TemporaryFiles) -> None:
        self.backing = BackingTracks()
        self.passages: dict[str, SungPassage] = {}  # by the result's key
        self._files = files
        self._voices = NewestFiles(files, 2 * _MOST_PASSAGES)
        self._guide: TemporaryFile | None = None
        self._backing_cuts = dict[tuple[Path, Cut], TemporaryFile]()
        self._lock = threading.Lock()

    def keep(self, passage: SungPassage) -> tuple[str, str]:
        """The keys of the result and of the guide. The guide's stays the same while it does."""
        sung = Recording(passage.conversion.samples, passage.conversion.rate)
        result = self._voices.add(self._wav(sung))
        last = next(reversed(self.passages.values()), None)
        if not (last and self._guide and np.array_equal(last.heard.samples, passage.heard.samples)):
            self._guide = self._wav(passage.heard)
        self.passages = with_newest(self.passages, result.key, passage, _MOST_PASSAGES)
        return result.key, self._voices.add(self._guide).key

    def is_quick(self, path: Path, cut: Cut) -> bool:
        """Moving a track to another key or tempo takes longer than singing the passage."""
        return (path, cut) in self._backing_cuts or (not cut.semitones and cut.stretch == 1)

    def backing_key(self, path: Path, cut: Cut) -> str:
        """The same for the same cut, so the page need not fetch it again when a slider moves."""
        with self._lock:
            file = self._backing_cuts.pop((path, cut), None)
        file = file or self._wav(self.backing.passage(path, cut))
        with self._lock:
            self._backing_cuts[path, cut] = file
            for old in list(self._backing_cuts)[: -2 * MOST_BACKING_TRACKS]:
                self._files.drop(self._backing_cuts.pop(old))
        return file.key

    def _wav(self, recording: Recording) -> TemporaryFile:
        return self._files.put("passage.wav", file_bytes(Path("passage.wav"), recording))
