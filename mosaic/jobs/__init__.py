"""Jobs: a user's files go in, and finished files come out. The front ends call nothing else.

Read ``runner.py`` first. It checks a job, has its kind make the sound, and writes the outputs.
Each kind has a file, such as ``converting.py``, and ``batch/`` runs many jobs at once.
``transcribing.py`` makes notes and no voice, so it shares only ``outputs.py`` with the runner.
"""
