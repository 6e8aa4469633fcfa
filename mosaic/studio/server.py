"""Starting and stopping the studio."""

import contextlib
import os
import secrets
import socket
import threading
from collections.abc import Iterator

import uvicorn

from mosaic.errors import MosaicError, describe
from mosaic.studio.guard import LOOPBACK, Guard
from mosaic.studio.routes import application
from mosaic.studio.temporary import temporary_folder
from mosaic.studio.workspace import Workspace
from mosaic.system.threads import one_blas_thread

_PARTING_S = 2  # for running work to notice that it is stopped


@contextlib.contextmanager
def serving(port: int = 0, encoder: str = "off") -> Iterator[str]:
    """Serve while the block runs, and yield the address. Port 0 is any that is free.

    The page starts with ``encoder``, and may use no other folder as one.
    """
    token = secrets.token_urlsafe(24)
    with (
        _listener(port) as listener,
        one_blas_thread(),
        temporary_folder() as folder,
    ):
        port = listener.getsockname()[1]
        workspace = Workspace(folder, encoder)
        config = uvicorn.Config(
            Guard(application(workspace, token), port, token),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            proxy_headers=False,
            timeout_graceful_shutdown=_PARTING_S,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{LOOPBACK}:{port}/{token}/"
        finally:
            server.should_exit = True
            workspace.lanes.close(_PARTING_S)
            thread.join()


def _listener(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else describe(error)
        raise MosaicError(f"port {port}: {cause}; leave out --port to take a free one") from error
    # Connections inherit it. Without it, a short message waits 40 ms for the one before.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
