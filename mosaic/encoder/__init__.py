"""Whisper's speech encoder, whose features tell what is sung and little of who sings it."""
