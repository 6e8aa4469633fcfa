"""Convert every WAV and FLAC file in a folder with one open library.

python demos/batch.py OUTPUT_FOLDER [GUIDE_FOLDER [LIBRARY]]

`mosaic convert GUIDE_FOLDER` does this too, in parallel; start here to add steps of your own.
"""

import sys

from material import arguments

import mosaic

folder, guides, source = arguments(__doc__, "starter")
library = mosaic.open_library(source)
failures = 0
for guide in sorted(guides.iterdir()) if guides.is_dir() else [guides]:
    output = folder / "batch" / guide.name
    if guide.suffix.lower() in (".wav", ".flac") and not output.exists():
        try:
            mosaic.convert_file(guide, library, output, mosaic.Settings(transpose="auto"))
            print(f"Wrote {output}")
        except mosaic.MosaicError as error:
            print(error, file=sys.stderr)
            failures += 1
sys.exit(failures > 0)
