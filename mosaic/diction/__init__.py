"""Diction: words go in, and timed phones and then a ``Performance`` come out.

Read ``phones.py`` first. ``words.py`` turns a word into syllables, through ``english.py`` or
``japanese.py``. ``articulation.py`` turns timed phones into frames, from the singer's own units
(``units.py``) or from a language's mean phones (``table.py``). For speech, ``speech.py`` is the way
in, and ``prosody.py`` supplies the timing and pitch that a score would.
"""
