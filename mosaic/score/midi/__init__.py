"""MIDI and karaoke files as a ``Score``. Read ``events.py`` first, then ``reading.py``."""
