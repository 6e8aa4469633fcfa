import json
import tempfile

import pytest
import requests

from mosaic.studio.server import serving


class Client:
    """Speaks to a studio as its page does."""

    def __init__(self, address, folder):
        self.address, self.folder, self.http = address, folder, requests.Session()
        self.http.trust_env = False
        self.state = {"voice": "starter", "model": "voice"}

    def upload(self, name, data):
        return self.http.post(f"{self.address}files", params={"name": name}, data=data)

    def start(self, job, **request):
        answer = self.http.post(f"{self.address}work/{job}", json=self.state | request, stream=True)
        return answer, map(json.loads, answer.iter_lines(None))

    def ask(self, job, **request):
        """All its messages, merged."""
        return {key: value for each in self.start(job, **request)[1] for key, value in each.items()}

    def open(self, path, name=None, **request):
        key = self.upload(name or path.name, path.read_bytes()).json()["key"]
        found = self.ask("open_guide", file=key, **request)
        self.state["guide"] = found.get("key")
        return found

    def fetch(self, key, path):
        path.write_bytes(self.http.get(f"{self.address}files/{key}").content)
        return path


@pytest.fixture
def studio(request, tmp_path, monkeypatch):
    """In a test that also asks for ``encoder``, it is started with that."""
    has_encoder = "encoder" in request.fixturenames
    encoder = str(request.getfixturevalue("encoder")) if has_encoder else "off"
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("MOSAIC_DATA", str(tmp_path / "data"))
    with serving(encoder=encoder) as address:
        client = Client(address, folder)
        with client.http:
            yield client
    assert not list(folder.glob("mosaic-studio-*"))
