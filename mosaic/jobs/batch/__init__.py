"""Many conversions: which file goes where, and running them here or on a cluster."""
