"""Rendering: a Performance, its Selection and the Library go in, and one voice's samples come out.

Read ``render.py`` first. It calls the rest, in this order:

* ``consonants`` and ``timbre`` adjust the target envelope, and ``voicing`` divides its power
  between pulses and noise.
* ``pulses`` makes the voiced part, from ``train``, ``source`` and ``joins``.
* ``noise`` and ``guide_noise`` make the rest.
* ``growl`` and ``roughness`` add those effects, and ``level`` applies the guide's dynamics.

``classic`` is Fonseca's renderer, which takes the place of the first three steps.

Sound is mono at ``WIDE_RATE``, with ``WIDE_HOP`` samples a frame. Positions and periods are in
fractional samples at that rate, and phases are in radians.
"""
