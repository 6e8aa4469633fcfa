"""The file formats that Mosaic writes: each suffix, and libsndfile's name for its container."""

OUTPUT_FORMATS = {
    "wav": "WAV",
    "flac": "FLAC",
    "aiff": "AIFF",
    "aif": "AIFF",
    "ogg": "OGG",
    "opus": "OGG",
    "mp3": "MP3",
}
