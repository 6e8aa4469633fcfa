"""Polyphonic transcription by resynthesis (Fonseca, chapter 3).

A recording and a library of single notes go in, and a list of ``PlayedNote`` comes out. Read
``sections.py`` first. It takes the first notes from ``guess.py``, and the genetic algorithm of
``search.py`` then changes them until their spectrogram is near the recording's. ``playing.py``
turns notes into sound, and ``scoring.py`` compares two lists of them.

A key is a MIDI number, except in a gene and in an array's first axis, where it counts from the
instrument's lowest. Frames and bands are those of ``spectra.py``. "Roots" are the square roots of
magnitudes, in which all errors are measured.
"""
