"""Chords to notes (Fonseca, chapter 3), and the scores that compare two lists of notes."""
