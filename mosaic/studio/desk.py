"""What the page can ask for. Each method takes its request, and returns the answer."""

import math
import secrets
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from mosaic.analysis.frames import FRAME_RATE
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.reading import Recording
from mosaic.audio.writing import file_bytes
from mosaic.errors import MosaicError, describe
from mosaic.job import Job, run_job
from mosaic.performance.csv_file import to_csv
from mosaic.pipeline import Conversion, ready_for
from mosaic.report.panels import panels
from mosaic.report.pictures import axis
from mosaic.settings import ENCODER_NAMES, Settings, changes_between, model_names, model_text
from mosaic.singing import MOST_TEXT_BYTES, Singing
from mosaic.starter.scores import demo_guide
from mosaic.studio import controls, passages, saving, voices
from mosaic.studio.guides import Guide, Recorded, Scored, Typed
from mosaic.studio.passages import Attempt
from mosaic.studio.shelf import Item, Latest, Shelf, plain_name, with_newest
from mosaic.studio.work import Lanes, Message
from mosaic.system.progress import Progress
from mosaic.system.score_files import is_score
from mosaic.system.text import read_text

Request = dict[str, Any]
Value = TypeVar("Value")

_MOST_GUIDES = 3  # for as many tabs
_MOST_MOVE_SEMITONES = 96


class Desk:
    def __init__(self, folder: Path, first_encoder: str = "off") -> None:
        self._first_changes = changes_between(Settings(), Settings(encoder=first_encoder))
        self._encoders = list(dict.fromkeys([*ENCODER_NAMES, *self._first_changes.values()]))
        self.shelf, self._voices = Shelf(folder), voices.Voices()
        self.lanes = Lanes(lambda error: self.shelf.with_names(describe(error)))
        self._guides: dict[str, Guide] = {}
        self._sung: dict[str, tuple[Conversion, Recording]] = {}
        self._sounds, self._saved = Latest(self.shelf, 6), Latest(self.shelf, 12)

    def setup(self, request: Request, progress: Progress) -> Message:
        return {
            "groups": controls.groups(self._encoders),
            "firstChanges": self._first_changes,
            "models": {name: asdict(Settings.load(name)) for name in model_names()},
            "formats": [kind for kind in OUTPUT_FORMATS if kind != "aif"],
            "voices": self._voices.listed(),
        }

    def open_guide(self, request: Request, progress: Progress) -> Message:
        """From an uploaded file, a text, or else the example."""
        progress("Reading the guide", 0, 1)
        if "text" in request:
            guide: Guide = Typed(_field(request, "text", str))
        elif "file" in request:
            guide = self._guide_in(self.shelf.get(request["file"]), request)
        else:
            song = demo_guide()
            guide = Recorded(self._wav("example.wav", Recording(song.samples, song.rate)))
        try:  # what cannot be sung must not take the place of what could
            self._attempt(guide, request, progress)
        except Exception:
            self._release(guide.item)
            raise
        key, file = secrets.token_hex(8), guide.item and guide.item.key
        self._guides[key] = guide
        if len(self._guides) > _MOST_GUIDES:
            self._release(self._guides.pop(next(iter(self._guides))).item)
        return {"key": key, "name": guide.name, "file": file, **guide.facts()}

    def open_model(self, request: Request, progress: Progress) -> Message:
        item = self._saved.add(self.shelf.get(request.get("file")))
        return {"changes": changes_between(Settings(), Settings.load(item.path))}

    def open_voice(self, request: Request, progress: Progress) -> Message:
        return voices.described(self._voices.open(_field(request, "voice", str), progress))

    def download_voice(self, request: Request, progress: Progress) -> Message:
        self._voices.download(key := _field(request, "voice", str), progress)
        return {"key": key, "voices": self._voices.listed()}

    def make_voice(self, request: Request, progress: Progress) -> Message:
        takes = [self.shelf.get(key) for key in _field(request, "files", list)]
        try:
            key = self._voices.make(plain_name(_field(request, "name", str)), takes, progress)
        except MosaicError as error:  # while the files still have names
            raise MosaicError(self.shelf.with_names(str(error))) from error
        finally:
            self.shelf.drop(*takes)
        return {"key": key, "voices": self._voices.listed()}

    def remove_voice(self, request: Request, progress: Progress) -> Message:
        self._voices.remove(_field(request, "voice", str))
        return {"voices": self._voices.listed()}

    def sing(self, request: Request, progress: Progress) -> Message:
        attempt = self._attempt(self._guide(request), request, progress)
        frames = passages.chosen_frames(attempt.performance, _span_s(request))
        conversion, heard = passages.sung(attempt, frames, progress)
        result, start_s = Recording(conversion.samples, conversion.rate), frames.start / FRAME_RATE
        key, tips = self._keep_sound(result), passages.advice_for(attempt, conversion, frames)
        self._sung = with_newest(self._sung, key, (conversion, heard), _MOST_GUIDES)
        return {
            "resultFile": key,
            "guideFile": self._keep_sound(heard),
            "passage": [start_s, start_s + len(heard.samples) / heard.rate],
            "transpose": attempt.transpose,
            "outline": passages.outline(attempt),
            "notes": passages.notes_in(attempt, frames),
            "curve": passages.curve(conversion),
            "advice": [{"text": controls.in_page_words(t), "changes": c} for t, c in tips],
        }

    def draw(self, request: Request, progress: Progress) -> Message:
        """The pictures of a passage that was just sung. They take longer than its sound."""
        sung = self._sung.get(_field(request, "resultFile", str))
        shown = panels(*sung)[0] if sung else []
        return {"panels": [panel._asdict() | {"axis": axis(panel.ticks)} for panel in shown]}

    def describe_saving(self, request: Request, progress: Progress) -> Message:
        """The command, and the small files."""
        attempt = self._attempt(self._guide(request), request, progress)
        names, library = self._names(attempt, request), self._voices.source(request["voice"])
        command, needs = saving.command(attempt, request["model"], library, names)
        model = self.shelf.put(names.model, [model_text(attempt.settings).encode()])
        files = {
            "model": self._saved.add(model),
            "guide": attempt.guide.item,
            "notes": self._notes_file(attempt, names),
        }
        return {
            "command": command,
            "needs": needs,
            "files": {what: {"key": f.key, "name": f.name} for what, f in files.items() if f},
        }

    def save_audio(self, request: Request, progress: Progress) -> Message:
        attempt = self._attempt(self._guide(request), request, progress)
        names = self._names(attempt, request)
        notes, output = self._notes_file(attempt, names), self.shelf.new(names.audio)
        job = Job(attempt.guide.path, output.path, attempt.guide.source(notes and notes.path))
        run_job(job, [attempt.library], attempt.settings, progress=progress)
        return {"key": self._saved.add(output).key, "name": output.name}

    def _guide_in(self, item: Item, request: Request) -> Guide:
        try:
            if is_score(item.path):
                part = _field(request, "part", int, None)
                singing = Singing(part, request.get("verse"), _field(request, "lyrics", str, None))
                return Scored(item, singing)
            if item.path.suffix == ".txt":
                text = read_text(item.path, most_bytes=MOST_TEXT_BYTES)
                self._release(item)
                return Typed(text)
            return Recorded(item)
        except MosaicError:
            self._release(item)
            raise

    def _release(self, item: Item | None) -> None:
        """A file that no guide uses is kept only a little longer."""
        if item and all(guide.item != item for guide in self._guides.values()):
            self._saved.add(item)

    def _guide(self, request: Request) -> Guide:
        if not (guide := self._guides.get(_field(request, "guide", str))):
            raise MosaicError("the studio no longer has that guide; open it again")
        return guide

    def _attempt(self, guide: Guide, request: Request, progress: Progress) -> Attempt:
        if (model := request.get("model")) not in model_names():  # and so never a path
            raise MosaicError(f"the model must be one of {', '.join(model_names())}")
        changes = _field(request, "changes", dict, {})
        settings = Settings.load(
            model, **controls.usable(changes, is_recorded=bool(guide.recording))
        )
        if settings.uses_encoder and settings.encoder not in self._encoders:  # nor is this a path
            raise MosaicError(
                f"the encoder must be {', '.join(self._encoders)} or off; to use a model's "
                "folder, start the studio with `mosaic studio --encoder FOLDER`"
            )
        opened = self._voices.open(_field(request, "voice", str), progress)
        (library,) = ready_for(settings, [opened], progress)
        analysed = guide.analysed(library, settings, progress)
        return Attempt(guide, analysed, library, settings, _moves(request))

    def _names(self, attempt: Attempt, request: Request) -> saving.Names:
        if (kind := _field(request, "format", str, "wav")) not in OUTPUT_FORMATS:
            raise MosaicError(f"the format must be one of {', '.join(OUTPUT_FORMATS)}")
        return saving.Names.after(attempt.guide.name, kind)

    def _notes_file(self, attempt: Attempt, names: saving.Names) -> Item | None:
        if not any(attempt.note_moves):
            return None
        return self._saved.add(self.shelf.put(names.notes, [to_csv(attempt.performance).encode()]))

    def _keep_sound(self, recording: Recording) -> str:
        return self._sounds.add(self._wav("passage.wav", recording)).key

    def _wav(self, name: str, recording: Recording) -> Item:
        return self.shelf.put(name, file_bytes(Path(name), recording))


def _field(request: Request, name: str, kind: type[Value], *otherwise: Any) -> Value:
    value = request.get(name)
    if value is None and otherwise:
        return otherwise[0]
    if not isinstance(value, kind):
        raise MosaicError(f"the request's {name} is not a {kind.__name__}")
    return value


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < math.inf


def _span_s(request: Request) -> tuple[float, float] | None:
    span = _field(request, "passage", list, None)
    if span is not None and not (len(span) == 2 and all(map(_is_number, span))):
        raise MosaicError("the passage must be two times in seconds")
    return (span[0], span[1]) if span else None


def _moves(request: Request) -> dict[int, float]:
    moves = _field(request, "moves", dict, {})
    for frame, semitones in moves.items():
        if (
            not (frame.isdecimal() and _is_number(semitones))
            or abs(semitones) > _MOST_MOVE_SEMITONES
        ):
            raise MosaicError(f"a note can move by up to {_MOST_MOVE_SEMITONES} semitones")
    return {int(frame): semitones for frame, semitones in moves.items()}
