import os
import subprocess
import sys

import pytest

import mosaic
from mosaic import precompiling
from mosaic.system.kernels import Kernel
from tests.signals import RATE, phrase


def test_helpers_compile_just_what_a_conversion_calls(starter, monkeypatch):
    """A kernel whose arguments have changed would be compiled in vain."""
    called = set()

    def call(kernel, *arguments):
        called.add((kernel, tuple(map(kernel.dispatcher.typeof_pyval, arguments))))
        return kernel.dispatcher(*arguments)

    monkeypatch.setattr(Kernel, "__call__", call)
    mosaic.convert(phrase(), RATE, starter)
    listed = {entry for share in precompiling.kernels_by_helper() for entry in share}
    assert listed - called == set()


@pytest.mark.parametrize(("cores", "helpers"), [(1, 0), (2, 1), (16, 2)])
def test_the_command_keeps_a_core(monkeypatch, cores, helpers):
    started = []
    monkeypatch.setattr(precompiling, "core_count", lambda: cores)
    monkeypatch.setattr(precompiling, "_helpers", started)
    monkeypatch.setattr(subprocess, "Popen", lambda words, **_: words[-1])
    precompiling.start_helpers()
    assert started == [str(number) for number in range(helpers)]


def test_a_helper_leaves_when_its_command_has_gone(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    words = [sys.executable, "-m", "mosaic.precompiling", "0"]
    subprocess.run(words, input=b"", env=environment, check=True)
    assert list(tmp_path.rglob("*.nbc")) == []
