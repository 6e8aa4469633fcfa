"""From a new voice to a finished song: a choir, the guide's effects, its loudness and its backing.

Voices and backing tracks go in, and one sound that does not clip comes out. Samples are float32,
shaped (count,) or (count, channels). Read ``remix.py`` first.
"""
