"""The synthetic singer behind the starter libraries, the demo and the tests.

Syllables with notes and lengths go in. Samples come out, with the time of every glottal closure.
Read ``singer.py`` first. ``phonemes.py`` lists its sounds, and ``scores.py`` what it sings.
"""
