"""Building, storing and fetching libraries: the analysed recordings that a guide is re-sung with.

Recordings, a built file or a recipe's name go in. A ``Library`` comes out: its takes end to end,
with one row of each track for every 10 ms frame, and an index of those frames' search keys.

Read ``record.py`` first, and then ``opening.py``, where every way of getting a library starts.
A build runs ``building.py``, ``takes.py`` and ``indexing.py`` in that order, and ``storage.py``
saves the result. ``encoding.py`` adds what a search with a speech encoder needs.
"""
