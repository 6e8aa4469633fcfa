"""What a stream costs, as shares of the time that its sound lasts.

    python benchmarks/live.py GUIDE LIBRARY [--model NAME] [--quick] [--minutes N] [--paced]

Blocks are 10 ms long. Needs Linux or macOS, and an otherwise idle machine.
"""

import argparse
import resource
import sys
import time

import numpy as np
import soundfile

import mosaic


def peak_megabytes() -> float:
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("guide", help="a mono recording, which is repeated")
    parser.add_argument("library")
    parser.add_argument("--model", default="voice")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument(
        "--paced", action="store_true", help="wait for each block, as a device does"
    )
    given = parser.parse_args()

    samples, rate = soundfile.read(given.guide, dtype="float32")
    size = rate // 100
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    settings = mosaic.Settings.load(given.model, quick=given.quick)
    stream = mosaic.Stream(given.library, rate, settings)
    shares = np.ones(round(given.minutes * 6000))
    early_mb = 0.0
    started = time.perf_counter()
    cpu_started = time.process_time()
    for number in range(len(shares)):
        if given.paced:
            time.sleep(max(0, started + number * size / rate - time.perf_counter()))
        before = time.perf_counter()
        stream.process(blocks[number % len(blocks)])
        shares[number] = (time.perf_counter() - before) * rate / size
        if number == len(shares) // 10:
            early_mb = peak_megabytes()
    core = (time.process_time() - cpu_started) / (len(shares) * size / rate)
    print(f"Latency: {1000 * stream.latency_s:.0f} ms. Share of one core: {core:.0%}.")
    in_time = np.mean(shares < 1)
    slowest = np.quantile(shares, 0.99)
    print(f"In time: {in_time:.1%}. The 99th of 100 takes {slowest:.0%}.")
    print(f"Peak memory after a tenth: {early_mb:.0f} MB; at the end: {peak_megabytes():.0f} MB.")


if __name__ == "__main__":
    main()
