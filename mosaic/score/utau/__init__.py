"""UTAU's ``.ust`` and OpenUtau's ``.ustx`` as a ``Score``. Read ``ust.py`` first."""
