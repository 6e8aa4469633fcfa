"""The addresses under the token: the page's files, uploads, downloads, saving, and long work."""

import contextlib
import functools
import json
from collections.abc import AsyncIterator, Callable
from importlib import resources
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route

from mosaic.errors import MosaicError, describe
from mosaic.studio import project, project_file, temporary
from mosaic.studio.answers import exporting, listening, opening, projects, voices
from mosaic.studio.project import FILE_KEY, KeptFile
from mosaic.studio.workspace import Workspace
from mosaic.system.json_values import JsonObject
from mosaic.system.progress import Progress

_Answer = Callable[[Workspace, JsonObject, Progress], JsonObject]

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# A tab's new request stops its last one in the same lane.
_LANES: dict[str, list[_Answer]] = {
    "setup": [opening.setup],
    "guide": [opening.open_guide, opening.choose_words],
    "backing": [opening.open_backing],
    "small file": [opening.open_table, opening.open_notes, opening.open_preset],
    "voice": [voices.open_voice],
    "new voice": [voices.download_voice, voices.make_voice],
    "old voice": [voices.delete_voice, voices.restore_voice],
    "passage": [listening.sing],
    "backing passage": [listening.cut_backing],
    "notes": [listening.find_notes],
    "pictures": [listening.draw],
    "command": [exporting.describe_saving],
    "audio": [exporting.save_audio],
    "project list": [projects.list_projects],
    "project": [projects.open_project, projects.import_project],
    "project change": [projects.rename_project, projects.delete_project, projects.restore_project],
    "project file": [projects.export_project],
}
_WORK = {answer.__name__: (lane, answer) for lane, several in _LANES.items() for answer in several}


class _TooLargeError(MosaicError):
    pass


def application(workspace: Workspace, token: str) -> Starlette:
    routes = [
        Route("/", _page),
        Route("/files", _upload, methods=["POST"]),
        Route("/files/{key}", _download),
        Route("/files/{key}", _discard, methods=["DELETE"]),
        Route("/project", _save_project, methods=["PUT"]),
        Route("/work/{name}", _work, methods=["POST"]),
        Route("/{name}", _page),
    ]
    app = Starlette(routes=[Mount(f"/{token}", routes=routes)])
    app.state.workspace = workspace
    return app


async def _page(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    folder = resources.files("mosaic.studio").joinpath("page")
    pages = {each.name: each for each in folder.iterdir()}
    pages["panels.css"] = resources.files("mosaic.report").joinpath("panels.css")
    if name not in pages:
        return Response(status_code=404)
    return Response(pages[name].read_bytes(), media_type=_MEDIA_TYPES.get(PurePath(name).suffix))


async def _upload(request: Request) -> Response:
    files = request.app.state.workspace.files
    upload = files.new(request.query_params.get("name", ""))
    most_bytes = files.room_bytes()
    if not upload.name.endswith(project_file.SUFFIX):  # which may hold several uploads
        most_bytes = min(most_bytes, temporary.MOST_UPLOAD_BYTES)
    try:
        with upload.path.open("xb") as file:
            async for piece in _body(request, most_bytes):
                file.write(piece)
    except (_TooLargeError, OSError, ClientDisconnect) as error:
        files.drop(upload)
        return _refused(error, upload.name)
    return JSONResponse({"key": upload.key})


async def _download(request: Request) -> Response:
    workspace = request.app.state.workspace
    key = request.path_params["key"]
    try:
        if FILE_KEY.fullmatch(key):
            path = workspace.projects.path_of(KeptFile(key, "the file"))
        else:
            path = workspace.files.get(key).path
    except MosaicError as error:
        return JSONResponse({"error": str(error)}, 404)
    return FileResponse(path, media_type="application/octet-stream")


async def _discard(request: Request) -> Response:
    files = request.app.state.workspace.files
    with contextlib.suppress(MosaicError):
        files.drop(files.get(request.path_params["key"]))
    return Response(status_code=204)


async def _save_project(request: Request) -> Response:
    try:
        values = await _json_body(request)
        workspace = request.app.state.workspace
        return JSONResponse(await run_in_threadpool(projects.save_project, workspace, values))
    except (MosaicError, OSError, ClientDisconnect) as error:
        return _refused(error, "The project was not saved")


async def _work(request: Request) -> Response:
    if request.path_params["name"] not in _WORK:
        return Response(status_code=404)
    lane, answer = _WORK[request.path_params["name"]]
    try:
        values = await _json_body(request)
    except (MosaicError, ClientDisconnect) as error:
        return _refused(error, "the request")
    workspace = request.app.state.workspace
    tab = request.query_params.get("tab", "")
    lines = workspace.lanes.run(lane, tab, functools.partial(answer, workspace, values))
    return StreamingResponse(lines, media_type="application/x-ndjson")


async def _json_body(request: Request) -> JsonObject:
    data = b"".join([piece async for piece in _body(request, project.MOST_BYTES)])
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(values := json.loads(data), dict):
            return values
    raise MosaicError("is no JSON object")


async def _body(request: Request, most_bytes: int) -> AsyncIterator[bytes]:
    """A stated length is refused at once, and a false one when it shows."""
    refusal = _TooLargeError(f"is larger than the limit of {max(0, most_bytes) >> 20} MB")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise refusal
    async for piece in request.stream():
        most_bytes -= len(piece)
        if most_bytes < 0:
            raise refusal
        yield piece


def _refused(error: Exception, name: str) -> Response:
    status = 413 if isinstance(error, _TooLargeError) else 400
    return JSONResponse({"error": f"{name}: {describe(error)}"}, status)
