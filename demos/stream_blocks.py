"""Convert block by block, as an audio callback would, and take the delay out afterwards.

python demos/stream_blocks.py OUTPUT_FOLDER [GUIDE [LIBRARY]]
"""

import numpy as np
import soundfile
from material import arguments

import mosaic

folder, guide, library = arguments(__doc__, "starter")
samples, rate = soundfile.read(guide, dtype="float32", always_2d=True)
stream = mosaic.Stream(library, rate, mosaic.Settings(gate=40))
delay_samples = round(stream.latency_s * rate)
size = 256  # a usual block of an audio device

samples = np.pad(samples, ((0, delay_samples), (0, 0)))
blocks = [stream.process(samples[start : start + size]) for start in range(0, len(samples), size)]
soundfile.write(folder / "streamed.wav", np.concatenate(blocks)[delay_samples:], rate)
print(f"Wrote {folder / 'streamed.wav'}; live, it would be {1000 * stream.latency_s:.0f} ms late")
