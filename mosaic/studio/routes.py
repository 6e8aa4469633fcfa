"""The addresses under the token: the page's files, uploads, downloads and the desk's work."""

import contextlib
import functools
import json
from collections.abc import AsyncIterator
from importlib import resources
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route

from mosaic.errors import MosaicError, describe
from mosaic.studio import shelf
from mosaic.studio.desk import Desk

_MOST_REQUEST_BYTES = 4 * 2**20
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Each job of the desk, and its lane.
_LANES = {
    "setup": "setup",
    "open_guide": "guide",
    "open_model": "model",
    "open_voice": "voice",
    "download_voice": "new voice",
    "make_voice": "new voice",
    "remove_voice": "voice",
    "sing": "passage",
    "draw": "pictures",
    "describe_saving": "command",
    "save_audio": "audio",
}


class _TooLargeError(MosaicError):
    pass


def application(desk: Desk, token: str) -> Starlette:
    pages = {
        each.name: each for each in resources.files("mosaic.studio").joinpath("page").iterdir()
    }
    pages["panels.css"] = resources.files("mosaic.report").joinpath("panels.css")

    async def page(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in pages:
            return Response(status_code=404)
        return Response(pages[name].read_bytes(), media_type=_TYPES.get(PurePath(name).suffix))

    async def upload(request: Request) -> Response:
        item = desk.shelf.new(request.query_params.get("name", ""))
        most_bytes = min(shelf.MOST_UPLOAD_BYTES, desk.shelf.room_bytes())
        try:
            with item.path.open("xb") as file:
                async for piece in _body(request, most_bytes):
                    file.write(piece)
        except (_TooLargeError, OSError, ClientDisconnect) as error:
            desk.shelf.drop(item)
            return _refused(error, item.name)
        return JSONResponse({"key": item.key})

    async def download(request: Request) -> Response:
        try:
            item = desk.shelf.get(request.path_params["key"])
        except MosaicError as error:
            return JSONResponse({"error": str(error)}, 404)
        return FileResponse(item.path, media_type="application/octet-stream", filename=item.name)

    async def discard(request: Request) -> Response:
        with contextlib.suppress(MosaicError):
            desk.shelf.drop(desk.shelf.get(request.path_params["key"]))
        return Response(status_code=204)

    async def work(request: Request) -> Response:
        if (job := request.path_params["job"]) not in _LANES:
            return Response(status_code=404)
        try:
            given = json.loads(b"".join([p async for p in _body(request, _MOST_REQUEST_BYTES)]))
            if not isinstance(given, dict):
                raise ValueError("the request is no JSON object")
        except (_TooLargeError, ValueError, RecursionError, ClientDisconnect) as error:
            return _refused(error)
        lines = desk.lanes.run(_LANES[job], functools.partial(getattr(desk, job), given))
        return StreamingResponse(lines, media_type="application/x-ndjson")

    routes = [
        Route("/", page),
        Route("/files", upload, methods=["POST"]),
        Route("/files/{key}", download),
        Route("/files/{key}", discard, methods=["DELETE"]),
        Route("/work/{job}", work, methods=["POST"]),
        Route("/{name}", page),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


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


def _refused(error: Exception, name: str = "the request") -> Response:
    status = 413 if isinstance(error, _TooLargeError) else 400
    return JSONResponse({"error": f"{name}: {describe(error)}"}, status)
