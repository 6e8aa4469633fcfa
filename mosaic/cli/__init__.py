"""The ``mosaic`` command: words go in, and jobs and printed lines come out.

Read ``main.py`` first, then ``convert.py`` and ``batches.py``. The heavy imports are inside the
commands, so that ``--help`` answers at once.
"""
