"""Opening, downloading, making and deleting voices."""

import contextlib

from mosaic.studio.answers.opening import uploaded
from mosaic.studio.temporary import plain_name
from mosaic.studio.voices import described
from mosaic.studio.workspace import Workspace
from mosaic.system.json_values import JsonObject, optional, required
from mosaic.system.progress import Progress


def open_voice(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    return described(workspace.voices.open(required(request, "voice", str), progress))


def download_voice(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    name = required(request, "voice", str)
    workspace.voices.download(name, progress)
    return {"name": name, "voices": workspace.voices.listed()}


def make_voice(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    wanted = plain_name(required(request, "name", str))
    is_instrument = bool(optional(request, "isInstrument", bool))
    with contextlib.ExitStack() as uploads:
        keys = required(request, "uploads", list)
        takes = [uploads.enter_context(uploaded(workspace, key)) for key in keys]
        name = workspace.voices.make(wanted, takes, is_instrument, progress)
    skipped = described(workspace.voices.open(name, progress))["skipped"]
    return {"name": name, "voices": workspace.voices.listed(), "skipped": skipped}


def delete_voice(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    workspace.voices.delete(required(request, "voice", str))
    return {"voices": workspace.voices.listed()}


def restore_voice(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    workspace.voices.restore(required(request, "voice", str))
    return {"voices": workspace.voices.listed()}
