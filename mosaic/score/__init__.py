"""The Score, one reader a format, and the performer that gives it pitch and level."""
