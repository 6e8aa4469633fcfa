"""The studio: a local page, and its server."""
