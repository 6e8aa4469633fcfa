"""MusicXML as a ``Score``. Read ``reading.py`` first. A beat is always a quarter note."""
