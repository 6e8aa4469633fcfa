import contextlib
import json
import tempfile

import pytest
import requests

from mosaic.studio.server import serving


class Client:
    """Speaks to a studio as its page does. ``project`` goes with every request."""

    def __init__(self, address, folder):
        self.address = address
        self.folder = folder
        self.http = requests.Session()
        self.http.trust_env = False
        self.project = {"id": "0" * 16, "name": "Song", "voice": "starter", "preset": "voice"}
        self._save_count = 0

    def upload(self, name, data):
        return self.http.post(f"{self.address}files", params={"name": name}, data=data)

    def start(self, work, **request):
        address = f"{self.address}work/{work}"
        answer = self.http.post(address, json=self.project | request, stream=True)
        return answer, map(json.loads, answer.iter_lines(None))

    def ask(self, work, **request):
        """All its messages, merged."""
        messages = self.start(work, **request)[1]
        return {key: value for each in messages for key, value in each.items()}

    def give(self, work, path, name=None, **request):
        key = self.upload(name or path.name, path.read_bytes()).json()["key"]
        return self.ask(work, upload=key, **request)

    def open(self, path=None, name=None, **request):
        """A file, a ``text``, or else the example."""
        found = self.give("open_guide", path, name) if path else self.ask("open_guide", **request)
        self.project["guide"] = found.get("guide")
        return found

    def add_backing(self, path, name=None, **values):
        track = {"file": self.give("open_backing", path, name)["file"]} | values
        self.project["backing"] = [*self.project.get("backing", []), track]

    def edit(self, *edits):
        guide = self.project["guide"]
        layer = f"{guide['part'] or ''}/{guide['verse'] or ''}"
        self.project["notes"] = self.project.get("notes", {}) | {layer: list(edits)}

    def edit_note(self, number, **values):
        start_s, end_s = self.ask("find_notes")["notes"][number]["sourceS"]
        self.edit({"start_s": start_s, "end_s": end_s} | values)

    def save(self, tab="a", seen=(), **values):
        self._save_count += 1
        stamp = {"stamp": f"{tab}:{self._save_count:09}", "seen": list(seen)}
        return self.http.put(f"{self.address}project", json=self.project | stamp | values).json()

    def fetch(self, key, path):
        path.write_bytes(self.http.get(f"{self.address}files/{key}").content)
        return path


@pytest.fixture
def start_studio(tmp_path, monkeypatch):
    """Starts one with the data folder of that name, as on one machine or another."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))

    @contextlib.contextmanager
    def start(data="data", encoder="off"):
        monkeypatch.setenv("MOSAIC_DATA", str(tmp_path / data))
        with serving(encoder=encoder) as address:
            client = Client(address, folder)
            with client.http:
                yield client

    yield start
    assert not list(folder.glob("mosaic-studio-*"))


@pytest.fixture
def studio(request, start_studio):
    """In a test that also asks for ``encoder``, it is started with that."""
    has_encoder = "encoder" in request.fixturenames
    encoder = str(request.getfixturevalue("encoder")) if has_encoder else "off"
    with start_studio(encoder=encoder) as client:
        yield client
