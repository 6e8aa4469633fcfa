"""Sing a score with its words, after a spoken introduction.

python demos/sing_score.py OUTPUT_FOLDER [SCORE [LIBRARY]]
"""

from material import arguments

import mosaic

folder, score, library = arguments(__doc__, "starter", example="song.musicxml")
singer = mosaic.open_library(library)
mosaic.say("Are you ready? Here is song number 1.", singer, folder / "said.wav")
mosaic.sing(score, singer, folder / "sung.wav", mosaic.Settings(transpose="auto"))
print(f"Wrote {folder / 'said.wav'} and {folder / 'sung.wav'}")
