"""The passage that loops, with its backing and pictures; and the notes of the whole song."""

from pathlib import Path

from mosaic.dsp.frames import FRAME_RATE
from mosaic.mixing.backing import key_change_semitones
from mosaic.report.panels import panels
from mosaic.report.pictures import axis
from mosaic.studio import controls, passages
from mosaic.studio.backing import Cut
from mosaic.studio.project import project_from
from mosaic.studio.roll import song_view
from mosaic.studio.sounds import SungPassage
from mosaic.studio.workspace import Workspace
from mosaic.system.json_values import JsonObject, required
from mosaic.system.progress import Progress
from mosaic.system.threads import in_parallel


def sing(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    """The result's backing is None if it would keep the voice waiting; ``cut_backing`` gives it."""
    attempt = workspace.attempt(project_from(request), progress)
    frames = passages.chosen_frames(attempt.performance, attempt.project.loop_s)
    conversion, heard = passages.sung(attempt, frames, progress)
    start_s = frames.start / FRAME_RATE
    guide_cut = Cut(start_s, len(heard.samples), heard.rate)
    result_cut = Cut(
        start_s,
        len(conversion.samples),
        conversion.rate,
        key_change_semitones(attempt.transpose),
        float(attempt.settings.stretch),
    )
    result_key, guide_key = workspace.sounds.keep(SungPassage(conversion, heard, result_cut))

    paths = [workspace.path_of(track.file) for track in attempt.project.backing]
    workspace.sounds.backing.keep_only(paths)
    is_quick = all(workspace.sounds.is_quick(path, result_cut) for path in paths)
    tips = passages.advice_for(attempt, conversion, frames)
    return {
        "result": {
            "file": result_key,
            "backing": _backing_keys(workspace, paths, result_cut) if is_quick else None,
            "gainDb": passages.mix_gain_db(attempt, frames, conversion) if paths else 0,
        },
        "guide": {
            "file": guide_key,
            "backing": _backing_keys(workspace, paths, guide_cut),
            "gainDb": 0,
        },
        "loopS": [start_s, start_s + len(heard.samples) / heard.rate],
        "resolved": {"transpose": attempt.transpose, "tune": attempt.resolved.tune},
        "advice": [{"text": controls.in_page_words(t), "changes": c} for t, c in tips],
    }


def cut_backing(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    sung = workspace.sounds.passages.get(required(request, "file", str))
    paths = [workspace.path_of(track.file) for track in project_from(request).backing]
    return {"backing": _backing_keys(workspace, paths, sung.cut) if sung else []}


def find_notes(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    return song_view(workspace.attempt(project_from(request), progress))


def draw(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    """The pictures of a passage that was just sung. They take longer than its sound."""
    sung = workspace.sounds.passages.get(required(request, "file", str))
    shown = panels(sung.conversion, sung.heard)[0] if sung else []
    return {"panels": [panel._asdict() | {"axis": axis(panel.ticks)} for panel in shown]}


def _backing_keys(workspace: Workspace, paths: list[Path], cut: Cut) -> list[str]:
    return list(in_parallel(lambda path: workspace.sounds.backing_key(path, cut), paths))
