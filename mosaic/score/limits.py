"""Limits on scores, far above real use. ``docs/scores.md`` states them."""

MOST_XML_BYTES = 32 << 20  # also once unpacked
MOST_OTHER_BYTES = 8 << 20
MOST_MIDI_BYTES = 2 << 20
DEEPEST = 40  # levels of XML or YAML
MOST_TURNS = 100  # of one repeat
MOST_PLAYED = 500_000  # bars and notes of all parts, with the repeats written out
MOST_SUNG_NOTES = 30_000  # in one part
MOST_SUNG_PARTS = 32
LONGEST_S = 3600
