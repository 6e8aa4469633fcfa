"""Shift and stretch a recording with WORLD or with Praat's PSOLA, keeping its formants.

python benchmarks/peers.py world|psola INPUT OUTPUT SEMITONES FACTOR
"""

import sys

import numpy as np
import soundfile
from numpy.typing import NDArray

Signal = NDArray[np.float64]


def world(samples: Signal, rate: int, ratio: float, factor: float) -> Signal:
    import pyworld

    pitch_hz, envelope, aperiodicity = pyworld.wav2world(samples, rate)
    step_ms = pyworld.default_frame_period * factor
    return pyworld.synthesize(ratio * pitch_hz, envelope, aperiodicity, rate, step_ms)


def psola(samples: Signal, rate: int, ratio: float, factor: float) -> Signal:
    from parselmouth import Sound
    from parselmouth.praat import call

    sound = Sound(samples, rate)
    manipulation = call(sound, "To Manipulation", 0.01, 65, 900)
    pitch = call(manipulation, "Extract pitch tier")
    call(pitch, "Multiply frequencies", 0, sound.duration, ratio)
    call([manipulation, pitch], "Replace pitch tier")
    if factor != 1:
        duration = call(manipulation, "Extract duration tier")
        call(duration, "Add point", 0, factor)
        call([manipulation, duration], "Replace duration tier")
    return call(manipulation, "Get resynthesis (overlap-add)").values[0]


if __name__ == "__main__":
    name, source, target, semitones, factor = sys.argv[1:]
    samples, rate = soundfile.read(source)
    peer = {"world": world, "psola": psola}[name]
    made = peer(samples, rate, 2 ** (float(semitones) / 12), float(factor))
    soundfile.write(target, made, rate, "FLOAT")
