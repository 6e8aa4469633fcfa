"""Measures and pictures of one conversion."""
