"""Signal processing that knows nothing of voices: arrays go in, and arrays come out.

Read ``frames.py`` first. It states the rates and the framing that every stage shares.

* ``tracks.py`` smooths, interpolates and segments anything that has one row a frame.
* ``grains.py`` is the short-time Fourier transform on those frames, for synthesis.
* ``spectrogram.py`` is the same at any rate and window length, for filtering a recording.
* ``periods.py`` plays rows of harmonics as wavetables.
* ``fft.py`` has the transforms that they all use.
"""
