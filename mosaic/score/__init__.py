"""Scores: a MusicXML, MIDI or UTAU file goes in, and a ``Performance`` comes out.

Read ``record.py`` first. ``reading.py`` chooses a format's reader, ``lyrics.py`` gives each note
its syllables, ``timing.py`` places their phones, and ``performer.py`` adds the pitch and level of a
singer.

Every reader reads what its format defines and passes over what we do not use. Where a value is
doubtful it sings on, and leaves a remark with the bar or line. It refuses only a file that has
nothing to sing, or that passes one of ``limits.py``.
"""
