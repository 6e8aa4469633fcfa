"""Converting as the singer sings: the stream, and the audio devices."""
