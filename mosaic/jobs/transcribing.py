"""A polyphonic recording to a MIDI file of its notes, and to audio of those played again."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mosaic.audio.reading import Recording, read_audio
from mosaic.audio.writing import file_bytes, format_of
from mosaic.errors import MosaicError
from mosaic.jobs.libraries import LibraryOrName, library_names
from mosaic.jobs.outputs import FileContents, check_job_outputs, write_job_outputs
from mosaic.library.opening import library_files, warn_of_outputs_inside
from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.voices import energy
from mosaic.settings import Settings
from mosaic.system import scratch
from mosaic.system.progress import Progress, unwatched
from mosaic.system.score_files import WRITTEN_MIDI_SUFFIXES
from mosaic.transcription.instrument import Instrument, open_instrument
from mosaic.transcription.notes import to_midi
from mosaic.transcription.playing import play, playable_key
from mosaic.transcription.sections import Transcription, transcribe

_log = logging.getLogger("mosaic")


@dataclass(frozen=True)
class Transcribing:
    recording: Path
    library: LibraryOrName  # of single notes
    output: Path | None = None
    audio: Path | None = None
    player: LibraryOrName | None = None  # the library that plays the audio, if it is another
    channel: int | None = None
    rate: int | None = None
    seed: int = 0
    overwrite: bool = False

    def run(self, progress: Progress = unwatched) -> Transcription:
        """Warnings go to the log."""
        self._check()
        original = read_audio(self.recording, channel=self.channel)
        instrument = open_instrument(self.library, progress)
        player = open_instrument(self.player, progress) if self.player else instrument
        transcription = transcribe(original.samples, original.rate, instrument, self.seed, progress)

        files: FileContents = {}
        if self.output:
            files[self.output] = [to_midi(transcription.notes)]
        if self.audio:
            played = self._played(transcription, player, original, progress)
            files[self.audio] = file_bytes(self.audio, played)
        write_job_outputs(files, overwrite=self.overwrite, all_or_none=True)

        if original.note:
            self._warn(original.note)
        if not transcription.notes:
            self._warn("no note was found")
        if transcription.sharp:
            self._warn(
                f"is tuned {100 * transcription.sharp:+.0f} cents from A = 440 Hz; "
                "the audio follows it, and the MIDI file does not"
            )
        return transcription

    def _check(self) -> None:
        Settings(seed=self.seed)  # refuses a bad seed
        if self.output and self.output.suffix.lower() not in WRITTEN_MIDI_SUFFIXES:
            raise MosaicError(f"{self.output}: the name must end in .mid")
        if self.audio:
            format_of(self.audio)
        names = library_names([library for library in (self.library, self.player) if library])
        inputs = [self.recording, *library_files(names)]
        outputs = [path for path in (self.output, self.audio) if path]
        check_job_outputs(outputs, inputs, rate=self.rate, overwrite=self.overwrite)
        warn_of_outputs_inside(names, [self.audio] if self.audio else [])

    def _played(
        self,
        transcription: Transcription,
        player: Instrument,
        original: Recording,
        progress: Progress,
    ) -> Recording:
        """As long and as loud as the recording."""
        notes = transcription.notes
        rate = self.rate or original.rate
        count = max(1, round(len(original.samples) * rate / original.rate))
        samples = play(notes, player, count, rate, sharp=transcription.sharp, progress=progress)
        wanted_energy = energy(original.samples) * rate / original.rate
        gain = np.sqrt(wanted_energy / (energy(samples) or 1))
        for piece in scratch.pieces(samples):
            piece *= gain
        make_headroom(samples)
        moved_count = sum(playable_key(note.key, player) != note.key for note in notes)
        if moved_count:
            self._warn(
                f"{moved_count} notes lie beyond the library, and are played in another octave"
            )
        return Recording(samples, rate, original.subtype)

    def _warn(self, text: str) -> None:
        _log.warning("%s: %s", self.recording, text)
