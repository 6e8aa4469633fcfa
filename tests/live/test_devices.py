"""``mosaic live`` on a JACK server with no sound card, and on made-up devices."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

import mosaic
from mosaic import MosaicError
from mosaic.cli.live import meter
from mosaic.live import devices, session
from mosaic.live.rates import Resampler
from tests.signals import between, cents, db, hz, read, sung, write

RATE = 48_000
# Sings guide.wav into the running `mosaic live`, through JACK's loop-back port.
SINGER = """
import sounddevice, soundfile
sounddevice.play(*soundfile.read("guide.wav", dtype="float32"), device="loopback", blocking=True)
"""


@pytest.fixture
def jack(here, monkeypatch):
    if not shutil.which("jackd"):
        pytest.skip("JACK is not installed")
    name = f"mosaic-test-{os.getpid()}"
    monkeypatch.setenv("JACK_DEFAULT_SERVER", name)
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    words = f"jackd -n {name} --no-realtime -S -L 1 -d dummy -r {RATE} -p 1024".split()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, capture_output=True)
            yield
        finally:
            server.terminate()


def test_on_portaudio_it_sings_records_and_survives_a_stall(jack, starter):
    listed = subprocess.run(["mosaic", "live", "--list"], capture_output=True, text=True).stdout
    assert re.search(r"1 +1 +48000 +loopback \(JACK", listed)
    write("guide.wav", sung("a:57:1.2", rate=RATE), RATE)
    words = "mosaic live -l starter --input loopback --output system --transpose 7 --record a.wav"
    with subprocess.Popen(words.split(), stdout=subprocess.PIPE, text=True) as live:
        try:
            assert re.match(
                r"loopback -> system, at 48000 Hz with a delay of \d+ ms", live.stdout.readline()
            )
            live.send_signal(signal.SIGSTOP)
            time.sleep(0.3)
            live.send_signal(signal.SIGCONT)
            subprocess.run([sys.executable, "-c", SINGER], check=True)
            time.sleep(0.3)
        finally:
            live.send_signal(signal.SIGINT)
        assert re.match(r"Stopped, after \d+ dropouts?\.\nRecorded", live.stdout.read())
    assert live.returncode == 0
    recorded = read("a.wav")
    loud = np.flatnonzero(np.abs(recorded) > 0.02)
    assert np.median(np.abs(cents(recorded, hz(64), RATE)[loud])) < 10
    assert (loud[-1] - loud[0]) / RATE == pytest.approx(1.2, abs=0.3)


class MadeUp:
    """A sounddevice with a 16 kHz headset, a 44.1 kHz interface and speakers that take 48 kHz."""

    PortAudioError = type("PortAudioError", (Exception,), {})
    default = SimpleNamespace(device={"input": 0, "output": 2})
    TABLE = (
        ("Headset", 1, 0, [16_000]),
        ("USB Interface", 2, 2, [44_100, 48_000]),
        ("USB Speakers", 0, 2, [48_000]),
    )

    def __init__(self):
        self.streams = []

    def query_devices(self):
        keys = "name", "max_input_channels", "max_output_channels", "default_samplerate", "hostapi"
        return [dict(zip(keys, (*row[:3], row[3][0], 0), strict=True)) for row in self.TABLE]

    def query_hostapis(self, number):
        return {"name": "ALSA"}

    def check_input_settings(self, number, samplerate, **_):
        if samplerate not in self.TABLE[number][3]:
            raise self.PortAudioError("Invalid sample rate")

    def open(self, **options):

        latency = (0.01, 0.01) if isinstance(options["device"], tuple) else 0.01
        self.streams.append(SimpleNamespace(**options | {"latency": latency, "active": True}))
        return nullcontext(self.streams[-1])

    check_output_settings = check_input_settings
    Stream = InputStream = OutputStream = open


@pytest.fixture
def audio(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", made_up := MadeUp())
    return made_up


def test_devices_are_found_and_agree_on_a_rate(audio):
    interface, speakers = devices.find_device("input", "usb"), devices.find_device("output", None)
    assert (interface.number, speakers.number) == (1, 2)
    assert devices.working_rates(interface, speakers, None) == (48_000, 48_000)
    assert devices.working_rates(devices.find_device("input", "0"), speakers, None) == (
        16_000,
        48_000,
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--output usb", "usb: fits several output devices"),
        ("--input 2", "2: is no input device"),
        ("--rate 44100", "Headset: cannot be opened for input at 44100 Hz: Invalid sample rate"),
        ("--channel 2", "Headset: has no channel 2"),
        ("--choir 2", "choir cannot work live"),
        ("--record guide.wav", "guide.wav: already exists"),
    ],
)
def test_a_mistake_gets_one_line(run, here, audio, flags, cause):
    (line,) = run("live", "-l", "starter", *flags.split(), status=1).stderr.splitlines()
    assert line.startswith(f"error: {cause}")


def test_an_overrun_is_counted_and_adds_no_delay(audio, starter):
    interface, guide = devices.find_device("input", "1"), sung("a:60:0.6", rate=RATE)
    running = session.LiveSession(starter, RATE, mosaic.Settings(), channel=2)
    heard, played = np.column_stack([0 * guide, guide]).reshape(-1, 480, 2), np.zeros((60, 480, 2))
    with running.between(interface, interface, RATE, 0.01):
        for number, pair in enumerate(zip(heard[:40], played, strict=False)):
            audio.streams[0].callback(*pair, 480, None, number == 20)
        audio.streams[0].active = False
        assert running.trouble == "an audio device has stopped"
    expected = mosaic.Stream(starter, RATE).process(guide[: 40 * 480])
    assert np.array_equal(played[:40, :, 1].ravel(), expected)
    assert re.fullmatch(r"\[#+-+\] -\d+ dB  C4 [+-]\d +delay 75 ms  dropouts 1", meter(running))


def test_devices_of_different_rates_are_joined(audio, starter):
    guide, played = sung("a:60:0.8", rate=16_000), np.zeros((80, 480, 2), np.float32)
    running = session.LiveSession(starter, 16_000, mosaic.Settings(), channel=1)
    with running.between(
        devices.find_device("input", None), devices.find_device("output", None), RATE, 0.01
    ):
        for heard, block in zip(guide.reshape(-1, 160, 1), played, strict=True):
            audio.streams[0].callback(heard, 160, None, None)
            audio.streams[1].callback(block, 480, None, None)
    output = played[..., 0].ravel()
    assert np.median(np.abs(between(cents(output, hz(60), RATE), 0.2, 0.7, RATE))) < 2
    assert (running.dropouts, db(output) > -30) == (0, True)


def test_a_queue_drops_sound_before_its_delay_grows():
    queue = session.SampleQueue(Resampler(RATE, RATE), target_count=4)
    fits = [queue.put(np.array([2 * n, 2 * n + 1], np.float32)) for n in range(50)]
    assert 0 < fits.count(False) < 25
    assert queue.take(2)[0][0] >= 92
    assert [queue.take(2)[1] for _ in range(6)].count(False) == 1


def test_of_one_windows_device_under_four_systems_wasapi_is_chosen(audio, monkeypatch):
    systems = ["MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"]
    listed = []
    for system in systems:
        length = 31 if system == "MME" else 99
        listed.append(("Microphone (USB Audio Interface 2)"[:length], system, 1, 0))
        listed.append(("Microphone (Built in)", system, 1, 0))
        listed.append(("Speakers", system, 0, 2))
    table = [devices.Device(number, *row, 48_000) for number, row in enumerate(listed)]
    monkeypatch.setattr(devices, "all_devices", lambda: table)
    for wanted in ("usb", None, table[0].name):
        assert devices.find_device("input", wanted) == table[6]
    assert devices.find_device("output", None, beside=table[6]) == table[8]
    assert devices.find_device("output", "speakers", beside=table[0]) == table[2]
    assert devices.find_device("input", "0") == table[0]
    with pytest.raises(MosaicError, match="fits several input devices"):
        devices.find_device("input", "microphone")
