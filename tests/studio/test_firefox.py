"""The main path in Firefox. Playwright drives only its own build, so this speaks WebDriver BiDi."""

import itertools
import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.signals import tone, write

connect = pytest.importorskip("websockets.sync.client").connect

UNTIL = """new Promise((done, fail) => {
  const $ = (selector) => document.querySelector(selector);
  const isIdle = () => $("#stage").ariaBusy !== "true" && $("#saved").textContent !== "Saving…";
  const check = () => {
    if (!$("#problem").hidden) fail(new Error($("#error").textContent));
    else if (isIdle() && (%s)) requestAnimationFrame(() => done(JSON.stringify(%s)));
    else setTimeout(check, 20);
  };
  check();
})"""
CONTROL, RIGHT, UP = "\ue009", "\ue014", "\ue013"


class Firefox:
    def __init__(self, socket):
        self._socket = socket
        self._numbers = itertools.count(1)
        self.send("session.new", capabilities={})
        self.context = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        self._socket.send(
            json.dumps({"id": next(self._numbers), "method": method, "params": params})
        )
        answer = json.loads(self._socket.recv(timeout=120))
        assert answer["type"] == "success", answer
        return answer["result"]

    def evaluate(self, expression):
        target = {"context": self.context}
        found = self.send(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert found["type"] == "success", found
        return found["result"]

    def wait(self, condition, value="null"):
        return json.loads(self.evaluate(UNTIL % (condition, value))["value"])

    def notes(self):
        titles = "[...$('#notes').children].map((note) => note.title.split(' ')[0])"
        return self.wait("$('#notes div')", titles)

    def give(self, selector, path):
        element = {"sharedId": self.evaluate(f"document.querySelector('{selector}')")["sharedId"]}
        self.send("input.setFiles", context=self.context, element=element, files=[str(path)])

    def drag(self, selector, up_rows=0):
        box = self.wait(f"$('{selector}')", f"$('{selector}').getBoundingClientRect()")
        x, y = round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)
        moves = [{"type": "pointerMove", "x": x, "y": y}, {"type": "pointerDown", "button": 0}]
        moves += [{"type": "pointerMove", "x": x, "y": round(y - up_rows * box["height"])}]
        self._act("pointer", [*moves, {"type": "pointerUp", "button": 0}])

    def press(self, *keys):
        kinds = [("keyDown", keys), ("keyUp", keys[::-1])]
        self._act("key", [{"type": kind, "value": key} for kind, each in kinds for key in each])

    def _act(self, kind, actions):
        source = {"type": kind, "id": kind, "actions": actions}
        self.send("input.performActions", context=self.context, actions=[source])


@pytest.fixture
def firefox(tmp_path):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("needs Firefox")
    (profile := tmp_path / "profile").mkdir()
    preferences = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(tmp_path / "saved"),
    }
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    words = [program, "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    environment = os.environ | {"HOME": str(profile)}
    with subprocess.Popen(words, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line for line in process.stderr if "BiDi listening" in line).split()[-1]
            with connect(f"{address}/session", max_size=None, proxy=None) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()


def test_a_song_is_edited_reopened_and_saved(firefox, studio, here, run):
    def open_page():
        firefox.send(
            "browsingContext.navigate", context=firefox.context, url=studio.address, wait="complete"
        )
        firefox.wait("$('#range rect')")

    open_page()
    firefox.give("#guide-file", here / "guide.wav")
    assert firefox.notes() == ["C4", "E4", "D4"]
    firefox.give("#backing-files", write(here / "bass.wav", tone(110)))
    firefox.wait("$('#tracks li')")
    firefox.drag("#notes div", up_rows=2)
    for keys in [RIGHT], [UP], [UP], [CONTROL, "z"], ["g"]:
        firefox.wait("true")
        firefox.press(*keys)
    assert firefox.notes() == ["D4", "F4", "D4"]
    assert firefox.wait("true", "$('[data-take=guide]').ariaPressed") == "true"

    firefox.context = firefox.send("browsingContext.create", type="tab")["context"]
    open_page()
    firefox.drag("#latest button")
    assert firefox.notes() == ["D4", "F4", "D4"]
    firefox.drag("#save")
    command = firefox.wait("$('#command').value", "$('#command').value")
    firefox.drag("#files li:last-child a")
    firefox.drag("#save-mix")
    wanted = [here / "saved" / name for name in ("guide-notes.json", "guide-mix.wav")]
    for _ in range(1200):
        if all(path.exists() and path.stat().st_size for path in wanted):
            break
        firefox.evaluate("new Promise((done) => setTimeout(done, 50))")
    shutil.copy(wanted[0], here)
    run(*shlex.split(command)[1:])
    assert Path("guide-mix.wav").read_bytes() == wanted[1].read_bytes()
