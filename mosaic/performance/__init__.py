"""The Performance: what a guide did, as tracks with one row for each 10 ms frame.

Samples go in, a ``Performance`` comes out, and each edit returns a new one. Read ``record.py``
first, and then ``analysing.py``, which makes one.

* Edits: ``edits.py`` (pitch), ``stretching.py`` (length), ``choir.py``, and for single notes
  ``note_editing.py`` with ``retiming.py``.
* What can be read from one: ``notes.py``, ``key.py``, and ``fit.py`` (against a library's range).
* Files: ``csv_file.py``, ``midi_file.py`` and ``notes_file.py``.
* How later stages take one: ``blocks.py`` and ``statistics.py``.

Where a comment says only "tuned", the value was tuned on the benchmark recordings that
``docs/measurements.md`` lists.
"""
