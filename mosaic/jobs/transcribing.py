"""A polyphonic recording, from its file to its notes' and their sound's."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mosaic.audio.limits import check_rate
from mosaic.audio.reading import Recording, read_audio
from mosaic.audio.writing import file_bytes, format_of
from mosaic.errors import MosaicError
from mosaic.library.opening import library_files, warn_of_outputs_inside
from mosaic.library.record import Library
from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.voices import energy
from mosaic.settings import Settings
from mosaic.system import scratch
from mosaic.system.files import check_outputs, write_together
from mosaic.system.progress import Progress, unwatched
from mosaic.system.score_files import WRITTEN_MIDI_SUFFIXES
from mosaic.transcription.instrument import Instrument, open_instrument
from mosaic.transcription.notes import to_midi
from mosaic.transcription.playing import play, playable
from mosaic.transcription.sections import Transcription, transcribe

Notes = Library | str | os.PathLike[str]

_log = logging.getLogger("mosaic")


@dataclass(frozen=True)
class Transcribing:
    recording: Path
    library: Notes
    output: Path | None = None
    audio: Path | None = None
    player: Notes | None = None  # the library that plays the audio, if it is another
    channel: int | None = None
    rate: int | None = None
    seed: int = 0
    overwrite: bool = False

    def run(self, progress: Progress = unwatched) -> Transcription:
        """Warnings go to the log."""
        self._check()
        heard = read_audio(self.recording, channel=self.channel)
        instrument = open_instrument(self.library, progress)
        player = open_instrument(self.player, progress) if self.player else instrument
        found = transcribe(heard.samples, heard.rate, instrument, self.seed, progress)
        files = dict[Path, list[bytes | memoryview]]()
        if self.output:
            files[self.output] = [to_midi(found.notes)]
        if self.audio:
            files[self.audio] = file_bytes(self.audio, self._played(found, player, heard, progress))
        swept = {path: scratch.swept(pieces) for path, pieces in files.items()}
        write_together(swept, overwrite=self.overwrite)
        if heard.note:
            self._warn(heard.note)
        if not found.notes:
            self._warn("no note was found")
        if found.sharp:
            self._warn(
                f"is tuned {100 * found.sharp:+.0f} cents from A = 440 Hz; the audio follows it, "
                "and the MIDI file does not"
            )
        return found

    def _check(self) -> None:
        Settings(seed=self.seed)
        if self.output and self.output.suffix.lower() not in WRITTEN_MIDI_SUFFIXES:
            raise MosaicError(f"{self.output}: the name must end in .mid")
        if self.audio:
            format_of(self.audio)
        if self.rate is not None:
            check_rate(self.rate)
        outputs = [path for path in (self.output, self.audio) if path]
        named = [e for e in (self.library, self.player) if e and not isinstance(e, Library)]
        check_outputs(outputs, [self.recording, *library_files(named)], overwrite=self.overwrite)
        warn_of_outputs_inside(named, [self.audio] if self.audio else [])

    def _played(
        self, found: Transcription, player: Instrument, heard: Recording, progress: Progress
    ) -> Recording:
        """As long and as loud as the recording."""
        rate = self.rate or heard.rate
        count = max(1, round(len(heard.samples) * rate / heard.rate))
        samples = play(found.notes, player, count, rate, sharp=found.sharp, progress=progress)
        gain = np.sqrt(energy(heard.samples) * rate / heard.rate / (energy(samples) or 1))
        for piece in scratch.pieces(samples):
            piece *= gain
        make_headroom(samples)
        if moved := sum(playable(note.key, player) != note.key for note in found.notes):
            self._warn(f"{moved} notes lie beyond the library, and are played in another octave")
        return Recording(samples, rate, heard.subtype)

    def _warn(self, text: str) -> None:
        _log.warning("%s: %s", self.recording, text)
