"""Unit selection: a library frame, and a target envelope, for each frame of the guide.

The blocks of a ``Performance`` and a ``Library`` go in, and a ``Selection`` for each block comes
out. Read ``select.py`` first. It takes three steps:

1. A matcher finds each frame's candidates: ``voices.py``, ``encoded.py``, ``notes.py`` (for
   instruments) or ``classic.py``. ``costs.py`` holds what they all take and return.
2. ``viterbi.py`` finds the cheapest path through the candidates.
3. ``target.py`` blends the nearest frames' envelopes, and restores what blending loses.

A "key" is a frame's search vector (``library/keys.py``), and a "unit" is a library frame on or near
the path. Where a comment says only "tuned", the value was tuned on the benchmark recordings that
``docs/measurements.md`` lists.
"""
