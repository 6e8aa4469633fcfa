"""Signal processing that knows nothing of voices: arrays go in, and arrays come out.

Read ``frames.py`` first. It states the rates and the framing that every stage shares.
"""
