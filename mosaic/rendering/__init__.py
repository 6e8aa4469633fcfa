"""Turning a selection into sound."""
