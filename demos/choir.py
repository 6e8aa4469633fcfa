"""Turn one line into eight singers, each voice in its own octave. This one works on arrays.

python demos/choir.py OUTPUT_FOLDER [GUIDE [LIBRARY...]]
"""

import soundfile
from material import arguments

import mosaic

folder, guide, *libraries = arguments(__doc__, "starter", "starter-low")
samples, rate = soundfile.read(guide)
choir = mosaic.convert(samples, rate, libraries, mosaic.Settings(choir=8, transpose="auto"))
with open(folder / "choir.wav", "xb") as file:
    soundfile.write(file, choir, rate, "PCM_24")
print(f"Wrote {folder / 'choir.wav'}")
