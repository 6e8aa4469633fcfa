"""The machine underneath: files, folders, text, threads, compiled kernels and progress.

Nothing here knows about sound, and each file can be read by itself. Nearly every stage uses
``arrays.py``, ``threads.py`` and ``kernels.py``, so read those first. ``scratch.py`` keeps long
recordings out of memory, and ``files.py`` writes every output.
"""
