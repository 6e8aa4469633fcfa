"""Measurements of a voice: samples go in, and tracks with one row a frame come out.

``dsp/frames.py`` states the rates and the framing. Beyond those:

* ``pitch_hz`` is 0 where a frame is unvoiced.
* Levels are dB of mean square from 50 Hz to 8 kHz, so the sample rate does not change them.
* Envelopes are dB of power density at ``envelope.GRID_HZ``, scaled to one level.

Read ``pitch.py`` and ``envelope.py`` first, since most of the rest starts from their results.
``performance/analysing.py`` shows the order in which the measurements are made.
"""
