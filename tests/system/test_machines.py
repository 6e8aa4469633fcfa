"""Caches, set-up, and stand-ins for what Windows does."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import tomllib
import weakref
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import mosaic
from mosaic import MosaicError
from mosaic.cli.main import expanded
from mosaic.library import storage
from mosaic.system import threads
from mosaic.system.files import check_inputs_are_safe, check_writable, same_file
from tests.signals import ROOT, sung, write

KERNEL = """
import logging; logging.basicConfig(level="INFO")
import numpy as np
from mosaic.analysis.level import apply_gains
apply_gains(samples := np.ones(2), np.array([2.0, 4.0]), 0.5)
assert samples.tolist() == [2, 3]
"""


def compiles(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run([sys.executable, "-c", KERNEL], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return b"compiling" in done.stderr


def test_a_damaged_or_unwritable_kernel_cache_compiles_again(tmp_path):
    assert compiles(tmp_path)
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    data = code.read_bytes()
    at = data.index(b"\x7fELF" if b"\x7fELF" in data else b"apply_gains") + 80
    code.write_bytes(data[:at] + b"\xcc" * 40 + data[at + 40 :])
    assert compiles(tmp_path)
    index.write_bytes(index.read_bytes()[:30])
    assert compiles(tmp_path)
    assert not compiles(tmp_path)
    index.unlink()
    index.mkdir()
    assert compiles(tmp_path)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MOSAIC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "libraries"


def test_the_library_cache_drops_what_was_used_longest_ago(cache, tmp_path, monkeypatch):
    def opened(name):
        before = set(cache.glob("*"))
        mosaic.open_library(tmp_path / f"{name}.wav")
        return set(cache.glob("*")) - before

    for name in "abc":
        write(tmp_path / f"{name}.wav", sung("la:60:0.5"))
    (a,), (b,) = opened("a"), opened("b")
    os.utime(a, (1, 1))
    os.utime(b, (2, 2))
    monkeypatch.setenv("MOSAIC_CACHE_MB", str(2.5 * a.stat().st_size / 1e6))
    assert not opened("a")
    (c,) = opened("c")
    assert set(cache.iterdir()) == {a, c}
    monkeypatch.setenv("MOSAIC_CACHE_MB", "lots")
    with pytest.raises(MosaicError, match="MOSAIC_CACHE_MB"):
        opened("a")


def test_a_mapped_file_is_never_replaced(cache, takes, monkeypatch, caplog):
    mapped, load = weakref.WeakValueDictionary(), storage.load
    monkeypatch.setattr(storage, "load", lambda path: mapped.setdefault(path, load(path)))

    def refusing(real):
        def call(*paths, **options):
            if Path(paths[-1]) in mapped:
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        return call

    monkeypatch.setattr(os, "replace", refusing(os.replace))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink))
    mosaic.open_library(takes)
    held = mosaic.open_library(takes)
    write(takes / "new.wav", sung("la:60:0.5"))
    assert len(mosaic.open_library(takes).takes) == len(held.takes) + 1
    assert not caplog.records
    mapped.clear()
    mosaic.open_library(takes)
    (only,) = cache.iterdir()
    assert len(load(only).takes) == 4


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    monkeypatch.delattr(tempfile, "TemporaryFile")
    monkeypatch.setattr(Path, "open", denied)
    with pytest.raises(MosaicError, match="permission denied"):
        check_writable(tmp_path / "a.wav", overwrite=False)
    assert len(tries) == 1


def test_a_drive_with_no_file_numbers(tmp_path, monkeypatch):
    one, other, real = tmp_path / "a.wav", tmp_path / "b.wav", os.stat
    one.touch()
    other.touch()

    def unnumbered(*arguments, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(os, "stat", unnumbered)
    assert not same_file(one, other)
    check_inputs_are_safe([other], [one])
    with pytest.raises(MosaicError, match="is an input"):
        check_inputs_are_safe([tmp_path / ".." / tmp_path.name / "a.wav"], [one])


def test_brackets_in_a_name_are_no_pattern(here):
    for name in ("vox [1].wav", "vox 1.wav", "vox [1] b.wav"):
        Path(name).touch()
    assert expanded(["vox [1].wav", "vox [12].wav"]) == ["vox [1].wav", "vox [12].wav"]
    assert expanded(["vox [1]*.wav", "*.flac"]) == ["vox [1] b.wav", "vox [1].wav", "*.flac"]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_names_an_old_python_and_leaves_nothing_behind(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    old = tmp_path / "old"
    old.write_text('#!/bin/sh\n[ "$1" = --version ] && echo Python 3.9.6 && exit 0\nexit 1\n')
    old.chmod(0o755)
    done = subprocess.run(["make", "demo", f"PYTHON={old}"], cwd=tmp_path, capture_output=True)
    assert done.returncode
    assert b"needs Python 3.11 or later" in done.stderr
    assert b"3.9.6" in done.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_only_intel_macs_hold_numba_back(machine, allowed):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    needs = [each for each in map(Requirement, project["dependencies"]) if each.name == "numba"]
    applied = [each for each in needs if not each.marker or each.marker.evaluate(mac)]
    assert all("0.63.0" in each.specifier for each in applied) is allowed


@pytest.mark.parametrize("cores", [1, 2])
def test_work_done_meanwhile_gives_its_result_or_its_error(monkeypatch, cores):
    monkeypatch.setattr(threads, "core_count", lambda: cores)
    with threads.in_background(threading.current_thread) as worker:
        assert (worker() is threading.current_thread()) == (cores == 1)
    with threads.in_background(lambda: 1 / 0) as quotient, pytest.raises(ZeroDivisionError):
        quotient()
