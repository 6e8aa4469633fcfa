"""Choosing a library frame, and an envelope to aim at, for each frame of the guide."""
