"""Whisper's speech encoder, whose features tell what is sung and little of who sings it.

Samples at ``NARROW_RATE`` go in, and one row of features for each frame comes out. Read
``features.py`` first: it passes windows of a recording through ``mel.py`` and ``whisper.py``.
``opening.py`` finds or downloads a model, and ``weights.py`` reads it.
"""
