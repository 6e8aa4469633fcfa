"""Retouching: a recording's own voice, at another pitch, length or timbre."""
