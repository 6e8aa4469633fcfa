"""The finished vocal and mix, the files that go with them, and the command that gives the same."""

from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.errors import MosaicError
from mosaic.jobs.retouching import Retouching
from mosaic.jobs.runner import Job, JobKind, run_job
from mosaic.mixing.remix import Remix
from mosaic.performance.notes_file import notes_file_text
from mosaic.settings import model_text
from mosaic.studio import saving
from mosaic.studio.project import Project, project_from
from mosaic.studio.saving import FileNames
from mosaic.studio.temporary import TemporaryFile
from mosaic.studio.workspace import Workspace
from mosaic.system.json_values import JsonObject, optional
from mosaic.system.progress import Progress


def describe_saving(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    attempt = workspace.attempt(project_from(request), progress)
    names = _names(attempt.project, request)
    preset = workspace.files.put(names.preset, [model_text(attempt.settings).encode()])
    notes = _notes_file(workspace, attempt.project, names)
    line, needs = saving.command(attempt, names)
    return {
        "command": line,
        "needs": needs,
        "preset": link(workspace.downloads.add(preset)),
        "notes": notes and link(notes),
        "inputs": [{"key": file.key, "name": name} for file, name in names.inputs.items()],
    }


def save_audio(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    attempt = workspace.attempt(project_from(request), progress)
    names = _names(attempt.project, request)
    notes = _notes_file(workspace, attempt.project, names)
    notes_path = notes.path if notes else None
    source: JobKind
    if attempt.library:
        source = attempt.guide.source(attempt.table, notes_path)
    else:
        source = Retouching(performance=attempt.table, notes=notes_path)

    outputs = {"vocal": workspace.files.new(names.vocal)}
    remix = None
    if tracks := saving.mixed_tracks(attempt.project):
        outputs["mix"] = workspace.files.new(names.mix)
        paths = tuple(workspace.path_of(track.file) for track in tracks)
        remix = Remix(outputs["mix"].path, paths, tuple(track.level_db for track in tracks))
    job = Job(attempt.guide.path, outputs["vocal"].path, source, remix=remix)
    libraries = [attempt.library] if attempt.library else []
    done = run_job(job, libraries, attempt.settings, progress=progress)
    links = {what: link(workspace.downloads.add(file)) for what, file in outputs.items()}
    return links | {"warnings": [text for text in done.warnings if "lowered by" in text]}


def link(file: TemporaryFile) -> JsonObject:
    return {"key": file.key, "name": file.name}


def _names(project: Project, request: JsonObject) -> FileNames:
    audio_format = optional(request, "audioFormat", str) or "wav"
    if audio_format not in OUTPUT_FORMATS:
        raise MosaicError(f"the format must be one of {', '.join(OUTPUT_FORMATS)}")
    return FileNames.of(project, audio_format)


def _notes_file(workspace: Workspace, project: Project, names: FileNames) -> TemporaryFile | None:
    if not project.edits:
        return None
    text = notes_file_text(project.edits)
    return workspace.downloads.add(workspace.files.put(names.notes, [text.encode()]))
