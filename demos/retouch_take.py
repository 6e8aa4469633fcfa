"""Keep the singer, but put the take in tune, a tone lower and at a slower tempo.

python demos/retouch_take.py OUTPUT_FOLDER [GUIDE]
"""

from material import arguments

import mosaic

folder, guide = arguments(__doc__)
settings = mosaic.Settings(transpose=-2, tune="chromatic", stretch="120/96")
mosaic.retouch_file(guide, folder / "retouched.wav", settings)
print(f"Wrote {folder / 'retouched.wav'}")
