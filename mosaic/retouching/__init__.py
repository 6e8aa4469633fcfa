"""Retouching: a recording and its Performance go in, and the same voice comes out, edited.

No library is used. The recording's own pulses are played at another pitch, length or timbre.
Read ``retouch.py`` first, and then ``voice.py``, which makes one singer:

* ``marking`` finds the recording's pulses, and lays the output's.
* ``plan`` holds both sets, with the envelopes before and after.
* One of three engines renders the plan: ``wide``, ``narrow`` or ``sinusoidal``. The first two
  leave what has no pitch to ``unvoiced``.

"Source" means the recording, as against the output. ``source_frames`` is the time map: for each
frame of the output, the fractional frame of the recording that it plays.
"""
