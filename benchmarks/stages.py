"""Where one conversion's time goes.

    python benchmarks/stages.py GUIDE BUILT_LIBRARY

It runs the real command in this process, with a stopwatch around each stage.
"""

import importlib
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

# Each stage, as the module that calls it and the names that it calls.
STAGES = {
    "Opening and checking the library": ("library.storage", "load"),
    "Reading the guide": ("jobs.converting", "read_audio"),
    "Rumble and hum": ("stems.guide", "cleaned"),
    "Pitch": ("performance.analysing", "track_pitch"),
    "Growl and fry": ("performance.analysing", "find_subharmonics", "fry_rate"),
    "Level": ("performance.analysing", "fine_power", "split_level", "resample"),
    "Voicing": ("performance.analysing", "band_voicing"),
    "Envelope": ("performance.analysing", "spectral_envelope"),
    "Looking for flaws": ("stems.guide", "diagnose"),
    "Adaptation and costs": ("selection.voices", "adapt", "empty_match"),
    "Neighbours": ("selection.voices", "nearest_frames"),
    "Viterbi": ("selection.select", "cheapest_phrases"),
    "Blend, contrast and clarity": ("selection.select", "blend", "target"),
    "Pulses": ("rendering.render", "PulseRenderer.add"),
    "Noise": ("rendering.render", "pulse_shares", "add_noise"),
    "Consonants and level": (
        "rendering.render",
        "with_balanced_consonants",
        "level_gains",
        "apply_gains",
    ),
    "The output's rate": ("pipeline", "resample"),
    "Writing": ("jobs.runner", "file_bytes", "write_job_outputs"),
}


def main(guide: str, library: str) -> None:
    seconds = dict.fromkeys(["Importing", *STAGES], 0.0)

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **options: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **options)
            if threading.current_thread() is threading.main_thread():  # others run beside it
                seconds[stage] += time.perf_counter() - start
            return result

        return wrapper

    start = time.perf_counter()
    command = timed("Importing", importlib.import_module)("mosaic.cli.main")
    command.tune_process()
    for stage, (home, *names) in STAGES.items():
        module = timed("Importing", importlib.import_module)(f"mosaic.{home}")
        for path in names:
            owner, _, name = path.rpartition(".")
            holder = getattr(module, owner) if owner else module
            setattr(holder, name, timed(stage, getattr(holder, name)))
    with tempfile.TemporaryDirectory() as scratch:
        words = ["convert", guide, "-l", library, "-o", f"{scratch}/out.wav"]
        command.cli(words, standalone_mode=False)
    total = time.perf_counter() - start

    seconds["The rest"] = total - sum(seconds.values())
    print("| Stage | Share |\n|---|---|")
    for stage, spent in seconds.items():
        print(f"| {stage} | {spent / total:.0%} |")
    print(f"{total:.2f} s in all")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
