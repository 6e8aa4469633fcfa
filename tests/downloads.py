"""Downloads are tested against a server of the tests' own, on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pooch.core
import pytest

from mosaic.library import recipes


@pytest.fixture
def server(monkeypatch, tmp_path):
    state = SimpleNamespace(files={}, asked=[], failures=0, chunked=False)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            state.failures -= 1
            if state.failures >= 0 or self.path not in state.files:
                self.send_error(503 if state.failures >= 0 else 404)
                return
            data = state.files[self.path]
            if state.chunked:
                self.protocol_version = "HTTP/1.1"
                pieces = [data[at : at + 500] for at in range(0, len(data), 500)]
                data = b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in [*pieces, b""])
            self.send_response(200)
            if state.chunked:
                self.send_header("Transfer-Encoding", "chunked")
            self.end_headers()
            self.wfile.write(data)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("MOSAIC_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch.core.time, "sleep", lambda _: None)
    state.http = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=state.http.serve_forever, args=(0.01,), daemon=True).start()
    yield state
    state.http.shutdown()
    state.http.server_close()


def write_recipe(path, server, files, extra=""):
    server.files.update(files)
    entries = ",".join(
        f'{{url="http://127.0.0.1:{server.http.server_port}{name}", bytes={len(data)}, '
        f'sha256="{hashlib.sha256(data).hexdigest()}"}}'
        for name, data in files.items()
    )
    path.write_text(
        f'description="A test"\nlicence="CC0"\ncredit="Synthetic"\n{extra}\nfiles=[{entries}]'
    )
    return path


@pytest.fixture
def recipe(server, takes, tmp_path, monkeypatch):
    """The only recipe that has a name, so that no test can reach a public address."""
    (tmp_path / "libraries").mkdir()
    monkeypatch.setattr(recipes, "shipped", lambda name: tmp_path / name)
    files = {f"/..%2F..%2F{path.name}": path.read_bytes() for path in sorted(takes.iterdir())}
    return write_recipe(tmp_path / "libraries" / "choir.toml", server, files)
