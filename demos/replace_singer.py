"""Re-sing a guide in another voice, and write a report on it.

python demos/replace_singer.py OUTPUT_FOLDER [GUIDE [LIBRARY]]
"""

from material import arguments

import mosaic

folder, guide, library = arguments(__doc__, "starter")
settings = mosaic.Settings(transpose="auto")
mosaic.convert_file(guide, library, folder / "resung.wav", settings, report=folder / "resung.html")
print(f"Open {folder / 'resung.html'} to compare the two.")
