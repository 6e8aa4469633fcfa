"""Play an instrument by singing, in tune and with a vibrato of its own.

python demos/voice_to_instrument.py OUTPUT_FOLDER [GUIDE [LIBRARY]]
"""

from material import arguments

import mosaic

folder, guide, library = arguments(__doc__, "starter-reed")
settings = mosaic.Settings.load(
    "instrument", transpose="auto", tune="chromatic", vibrato=0, vibrato_cents=20
)
mosaic.convert_file(guide, library, folder / "instrument.wav", settings)
print(f"Wrote {folder / 'instrument.wav'}")
