"""Find the notes of a piano piece, and play them on a reed.

python demos/replay_chords.py OUTPUT_FOLDER [RECORDING NOTES]
"""

import sys

import numpy as np
import soundfile
from material import arguments

import mosaic

RATE = 22_050
CHORDS = ((48, 64, 67), (53, 65, 69), (55, 62, 71), (48, 64, 72))


def struck(key: int) -> np.ndarray:
    time_s = np.arange(RATE) / RATE
    turns = 440 * 2 ** ((key - 69) / 12) * time_s
    return (
        sum(np.sin(2 * np.pi * n * turns) * np.exp(-(3 + n) * time_s) / n for n in range(1, 9)) / 8
    )


folder, recording, notes = arguments(__doc__, "starter-reed", example="chords.wav", is_made=False)
if len(sys.argv) == 2:
    (notes := recording.parent / "piano").mkdir(parents=True, exist_ok=True)
    for key in range(45, 76, 3):
        soundfile.write(notes / f"{key}.wav", struck(key), RATE)
    soundfile.write(recording, np.concatenate([sum(map(struck, keys)) for keys in CHORDS]), RATE)

found = mosaic.transcribe(
    recording, notes, folder / "notes.mid", audio=folder / "replayed.wav", play_with="starter-reed"
)
print(f"Wrote {folder / 'notes.mid'}, with {len(found)} notes, and {folder / 'replayed.wav'}")
