"""Re-sing a stem that has echo, reverb or backing in it, from its dry lead.

python demos/clean_stem.py OUTPUT_FOLDER [GUIDE [LIBRARY]]
"""

from material import arguments

import mosaic

folder, guide, library = arguments(__doc__, "starter")
settings = mosaic.Settings(stem=True, gate=40, transpose="auto")
mosaic.convert_file(guide, library, folder / "from-stem.wav", settings)
print(f"Wrote {folder / 'from-stem.wav'}")
