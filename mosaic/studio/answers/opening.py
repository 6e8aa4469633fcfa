"""Starting the page, and taking in the files that a user drops on it."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.limits import BACKING_RANGE_DB
from mosaic.audio.reading import Recording
from mosaic.audio.writing import file_bytes
from mosaic.errors import MosaicError
from mosaic.jobs.saying import read_plain_text
from mosaic.performance.notes_file import as_values, read_note_edits
from mosaic.score.note_editing import carried_over
from mosaic.settings import Settings, changes_between, model_names
from mosaic.starter.scores import demo_guide
from mosaic.studio import controls
from mosaic.studio.guides import ScoreGuide
from mosaic.studio.project import (
    MOST_BACKING_TRACKS,
    GuideChoice,
    guide_from,
    project_from,
    record_values,
)
from mosaic.studio.temporary import TemporaryFile
from mosaic.studio.workspace import Workspace
from mosaic.system.json_values import JsonObject, required
from mosaic.system.progress import Progress
from mosaic.system.score_files import SCORE_SUFFIXES


def setup(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    return {
        "groups": controls.groups(workspace.encoders),
        "firstChanges": workspace.first_changes,
        "presets": {name: asdict(Settings.load(name)) for name in model_names()},
        "formats": [kind for kind in OUTPUT_FORMATS if kind != "aif"],
        "voices": workspace.voices.listed(),
        "scoreSuffixes": SCORE_SUFFIXES,
        "backingRangeDb": BACKING_RANGE_DB,
        "mostBackingTracks": MOST_BACKING_TRACKS,
    }


def open_guide(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    """From an upload, a text, or else the example. What cannot be sung is refused now."""
    if "text" in request:
        return _tried(
            workspace, GuideChoice(None, required(request, "text", str)), request, progress
        )
    with uploaded(workspace, request.get("upload") or _example(workspace).key) as file:
        if file.path.suffix == ".txt":
            return _tried(
                workspace, GuideChoice(None, read_plain_text(file.path)), request, progress
            )
        with workspace.projects.keeping(file) as kept:
            return _tried(workspace, GuideChoice(kept), request, progress)


def choose_words(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    """Another part, verse or lyrics. A verse that is new takes over the edits of the last."""
    project = project_from(request)
    old = workspace.guide(project.guide, progress)
    new = workspace.guide(guide_from(required(request, "chosen", dict)), progress)
    edits = project.notes.get(new.choice.layer, ())
    is_new_verse = not edits and new.choice.part == old.choice.part
    if is_new_verse and isinstance(old, ScoreGuide) and isinstance(new, ScoreGuide):
        edits = carried_over(project.edits, old.verse, new.verse)
    workspace.attempt(replace(project, guide=new.choice, notes={new.choice.layer: edits}), progress)
    return {"guide": record_values(new.choice), "edits": list(map(as_values, edits))}


def open_backing(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    progress("Reading the backing", 0, 1)
    with (
        uploaded(workspace, request.get("upload")) as file,
        workspace.projects.keeping(file) as kept,
    ):
        workspace.sounds.backing.open(workspace.path_of(kept))
    return {"file": kept._asdict()}


def open_table(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    """A performance file, which must fit the project's guide."""
    with (
        uploaded(workspace, request.get("upload")) as file,
        workspace.projects.keeping(file) as kept,
    ):
        attempt = workspace.attempt(replace(project_from(request), table=kept), progress)
        attempt.analysis.edited(attempt.table, attempt.project.edits)
    return {"file": kept._asdict()}


def open_notes(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    with uploaded(workspace, request.get("upload")) as file:
        return {"edits": list(map(as_values, read_note_edits(file.path)))}


def open_preset(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    with uploaded(workspace, request.get("upload")) as file:
        return {"changes": changes_between(Settings(), Settings.load(file.path))}


@contextlib.contextmanager
def uploaded(workspace: Workspace, key: object) -> Iterator[TemporaryFile]:
    """An upload that is needed only during the block."""
    file = workspace.files.get(key)
    try:
        yield file
    except MosaicError as error:  # while the file still has its name
        raise MosaicError(workspace.explain(error)) from error
    finally:
        workspace.files.drop(file)


def _example(workspace: Workspace) -> TemporaryFile:
    song = demo_guide()
    name = "example.wav"
    return workspace.files.put(name, file_bytes(Path(name), Recording(song.samples, song.rate)))


def _tried(
    workspace: Workspace, choice: GuideChoice, request: JsonObject, progress: Progress
) -> JsonObject:
    """The guide, once it has been analysed with the request's voice and settings."""
    guide = workspace.guide(choice, progress)
    project = project_from(request | {"guide": record_values(guide.choice)})
    if project.voice is None and guide.kind != "recording":
        project = replace(project, voice="starter")  # as the page will pick
    workspace.attempt(project, progress)
    return {"guide": record_values(guide.choice), "kind": guide.kind}
