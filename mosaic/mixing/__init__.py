"""From a new voice to a finished song: the guide's effects, its loudness and its backing.

Samples are float32, shaped (count,) or (count, channels). Read ``remix.py`` first.
"""
