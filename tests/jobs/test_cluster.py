"""Against a real scheduler and real worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from mosaic import Settings
from mosaic.jobs.batch import cluster
from mosaic.jobs.runner import Job
from tests.encoders import write_model
from tests.signals import phrase, write

distributed = pytest.importorskip("distributed")


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def dask(tmp_path_factory):
    folder, started = tmp_path_factory.mktemp("dask"), []

    def start(*words):
        command = [
            "dask",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        started.append(
            subprocess.Popen(
                [*command, "--scheduler-file", "at.json"], cwd=folder, stderr=subprocess.DEVNULL
            )
        )
        return started[-1]

    start("scheduler", "--port", "0")
    workers = [start("worker", "--nthreads", "1", "--no-nanny", "--name", name) for name in "01"]
    try:
        with distributed.Client(
            scheduler_file=str(folder / "at.json"), timeout=120, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, workers, started[0]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_killed_worker_loses_nothing(here, takes, run, dask):
    client, workers, _ = dask
    for n in range(12):
        write(f"album/{n % 2}/{n}.wav", np.tile(phrase(), 6 + n))
    Path("album/bad.wav").write_text("no sound")
    words = ["convert", "album", "--library", "takes", "--transpose", "2", "--json"]
    run(*words, "--output", "local", status=1)

    command = ["mosaic", *words, "--output", "remote", "--scheduler", client.scheduler.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        wait_for(lambda: list(Path("remote").rglob("*.wav")))
        busy = wait_for(
            lambda: [address for address, tasks in client.processing().items() if tasks]
        )
        workers[int(client.scheduler_info()["workers"][busy[0]]["name"])].kill()
        assert len(list(Path("remote").rglob("*.wav"))) < 12
        summary = json.loads(process.communicate(timeout=180)[0])

    assert (process.returncode, summary["converted"], summary["failed"]) == (1, 12, 1)
    for local in Path("local").rglob("*.wav"):
        assert local.read_bytes() == (Path("remote") / local.relative_to("local")).read_bytes()


def test_workers_in_another_folder_find_the_encoder_and_the_backing(here, takes, run, dask):
    write_model("whisper")
    write("album/one.wav", phrase())
    words = ("convert", "album", "-l", "takes", "--encoder", "whisper", "--backing", "guide.wav")
    run(*words, "-o", "local", "--remix", "local/mix")
    run(*words, "-o", "remote", "--remix", "remote/mix", "--scheduler", dask[0].scheduler.address)
    for name in ("one.wav", "mix/one.wav"):
        assert Path("remote", name).read_bytes() == Path("local", name).read_bytes()


IMPATIENT = (
    "from mosaic.jobs.batch import cluster; cluster._RESTART_S, cluster._CONNECT_S = 0.5, 2;"
    "from mosaic.cli.main import main; main()"
)


@pytest.mark.parametrize("lost", ["scheduler", "last worker"])
def test_a_lost_cluster_is_one_line(here, takes, dask, lost):
    client, workers, scheduler = dask
    for n in range(12):
        write(f"album/{n}.wav", np.tile(phrase(), 20))
    words = ("album", "-l", "takes", "-o", "out", "--scheduler", client.scheduler.address, "--json")
    command = [sys.executable, "-c", IMPATIENT, "convert", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_for(lambda: list(Path("out").glob("*.wav")))
        for victim in [scheduler] if lost == "scheduler" else workers:
            victim.kill()
        try:
            printed, told = process.communicate(timeout=120)
        finally:
            process.kill()
    (line,) = [each for each in told.splitlines() if not each.startswith((b"warning", b"note"))]
    assert f"{lost} was lost" in line.decode()
    summary = json.loads(printed)
    assert (process.returncode, summary["converted"] + summary["failed"]) == (1, 12)


def test_a_worker_opens_a_library_once_a_run(here, monkeypatch, starter):
    opened = []
    monkeypatch.setattr(cluster, "open_library", lambda name: opened.append(name) or starter)
    for number, run in enumerate("aab"):
        job = Job(Path("guide.wav"), Path(f"{number}.wav"))
        assert cluster._run_on_worker(job, ("voice",), run, Settings()).status == "converted"
    assert opened == ["voice"] * 2


def test_no_scheduler_there(here, run, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as ours:  # bound, so that it is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = run(
            "convert", "guide.wav", "-l", "starter", "-o", "out", "--scheduler", address, status=1
        )
    assert result.stderr == f"error: {address}: no Dask scheduler answers there\n"


def test_without_the_extra(here, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run(
        "convert", "guide.wav", "-l", "starter", "-o", "out", "--scheduler", "unused", status=1
    )
    assert "voice-mosaic[cluster]" in result.stderr
