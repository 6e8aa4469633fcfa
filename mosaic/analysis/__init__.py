"""What a recording does, frame by frame. ``frames`` states the conventions."""
