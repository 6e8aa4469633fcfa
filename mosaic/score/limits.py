"""Limits on scores, which ``docs/scores.md`` states.

Each lies far above real use, and low enough that a file is read or refused within seconds.
"""

from mosaic.errors import MosaicError

MOST_XML_BYTES = 32 << 20  # also once unpacked
MOST_OTHER_BYTES = 8 << 20
MOST_MIDI_BYTES = 2 << 20
DEEPEST = 40  # levels of XML or YAML
MOST_ALIASED_VALUES = 1_000_000  # that YAML's aliases stand for
MOST_TURNS = 100  # of one repeat, and so also the most verses
MOST_PLAYED = 500_000  # bars, notes and marks of all parts, with the repeats written out
MOST_PARTS = 1000
MOST_SUNG_NOTES = 30_000  # in one part
MOST_SUNG_PARTS = 32
LONGEST_S = 3600

# The quickest rap has about 30 letters a second. The allowance is for a chant on one note.
MOST_LETTERS_A_SECOND = 100
LETTER_ALLOWANCE = 2000
MOST_TYPED_LETTERS = 200_000


def check_played(count: int) -> None:
    if count > MOST_PLAYED:
        raise MosaicError(
            f"with its repeats, has more than the limit of {MOST_PLAYED} bars, notes and marks"
        )


def check_parts(count: int) -> None:
    if count > MOST_PARTS:
        raise MosaicError(f"has more than the limit of {MOST_PARTS} parts")
