import numpy as np
import pytest

import mosaic
from mosaic import Settings
from mosaic.advice import minutes_and_seconds, tips
from mosaic.performance.analysing import analyse
from mosaic.pipeline import resing
from tests.signals import RATE, phrase, sung, write

HOSTILE = "<img src=x onerror=alert(1)> $name <!--<script>&amp;"


def advised(score, library, **controls):
    settings = Settings(**controls)
    conversion = resing(analyse(sung(score), RATE), [library], settings)
    return " ".join(tip.text for tip in tips(conversion, settings))


def test_advice_counts_the_notes_out_of_range_and_names_a_move(starter):
    text = advised("la:70:0.5 le:72:0.5 li:74:0.5 lo:76:0.5 lu:83:0.5", starter)
    assert "20% of the singing lies above the library's range (G3 to F5); --transpose -12" in text
    assert "--transpose -" in advised("la:62:1 li:82:1", starter)
    assert "in another key" in advised("la:62:1 li:82:1", starter)


def test_advice_names_the_passage_that_the_library_lacks(tmp_path):
    take = sung(" ".join(f"{v}:{60 + n % 3}:0.3" for n, v in enumerate("aoauoauuoa")), rate=16000)
    library = mosaic.open_library(write(tmp_path / "back vowels.wav", take, 16000))
    text = advised("a:60:1 o:61:1 u:62:1 i:61:0.5 a:62:1 o:60:1 u:60:1", library)
    assert "no close sounds for 0:03." in text or "no close sounds for 0:02.9" in text
    assert "only 3 s long" in text
    assert "nothing above 7.6 kHz" in text


def test_the_clock():
    assert [minutes_and_seconds(s) for s in (0, 59.96, 125.3)] == ["0:00.0", "1:00.0", "2:05.3"]


@pytest.fixture
def open_report(browser, here):
    def opened(guide, library, **controls):
        mosaic.convert_file(guide, library, "a.wav", Settings(**controls), report="a.html")
        page, events = browser.new_context(offline=True).new_page(), []
        page.on(
            "request", lambda request: request.url.startswith("data:") or events.append(request.url)
        )
        page.on("pageerror", events.append)
        page.on("dialog", events.append)
        page.on("console", events.append)
        page.goto((here / "a.html").as_uri())
        page.wait_for_function(
            "() => [...document.querySelectorAll('audio')].every(a => a.readyState > 2)"
        )
        return page, events

    return opened


def test_the_page_stands_alone_and_names_stay_text(open_report, here):
    write(here / "lib" / f"{HOSTILE}.wav", phrase())
    page, events = open_report(write(f"{HOSTILE}.wav", phrase()), "lib", choir=2)
    assert page.inner_text("h1") == f"Mosaic {HOSTILE}.wav"
    assert [text.split()[0] for text in page.locator("#song h3").all_inner_texts()] == [
        "Guide", "Output", "Pitch", "Level", "Mosaic", "Match",
    ]  # fmt: skip
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 99)") == [
        True,
        True,
    ]
    page.hover("#song", position={"x": 300, "y": 300})
    assert f"is {HOSTILE}.wav at" in page.inner_text("#source")
    assert "only 2 s long" in page.inner_text("#advice")
    assert events == [(here / "a.html").as_uri()]


def test_the_players_switch_at_the_same_moment(open_report, starter):
    page, _ = open_report(write("long.wav", np.tile(phrase(), 12)), starter)

    def player(name):
        return page.eval_on_selector(f"#{name}", "a => ({at: a.currentTime, paused: a.paused})")

    page.click("#song", position={"x": page.locator("#song").bounding_box()["width"] / 4, "y": 99})
    page.click("#hear-guide")
    assert player("guide") == {"at": pytest.approx(5.1, abs=0.05), "paused": True}
    page.click("#play")
    page.wait_for_function("() => document.getElementById('guide').currentTime > 5.3")
    moments = page.evaluate(
        "() => { byId('hear-output').click();"
        " return ['guide', 'output'].map(n => byId(n).currentTime) }"
    )
    assert moments[0] == pytest.approx(moments[1], abs=0.01)
    assert (player("guide")["paused"], player("output")["paused"]) == (True, False)


def test_a_silent_guide_has_a_report_too(open_report, starter):
    page, events = open_report(write("silence.wav", np.zeros(9999)), starter)
    assert "no pitch" in page.inner_text("dl")
    assert len(events) == 1
