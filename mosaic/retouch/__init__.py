"""A recording's own voice, at another pitch, length or timbre."""
