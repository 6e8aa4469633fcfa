"""What the guide did, as tracks; edits to it; its file forms."""
