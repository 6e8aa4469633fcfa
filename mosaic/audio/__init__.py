"""Reading, writing and resampling audio.

A file goes in and a ``Recording`` comes out, or the other way round. Samples are float32 with full
scale at 1, shaped (count,) or (count, channels).

Read ``reading.py`` first. libsndfile decodes most files, once ``patches.py``, ``mpeg.py`` or
``ogg.py`` has corrected the lengths that it would misread. ``ffmpeg.py`` decodes the rest.
"""
