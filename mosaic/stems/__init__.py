"""Vocal stems: finding what they hold besides one dry voice, and recovering the dry lead.

Mono float32 samples go in. Out come the lead's samples (``recovery.py``), or its Performance with
any flaw named (``guide.py``). Read ``guide.py`` first.

Unless a comment gives another reason, the thresholds were tuned on the benchmark recordings.
"""
