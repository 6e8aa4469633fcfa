"""Converting as the singer sings.

Blocks of mono samples go in, and as many converted samples come out, a fixed delay later. Read
``processor`` first: it runs the pipeline a frame or two at a time. ``stream`` wraps it for Python
programs, and ``session`` runs it between two of the audio devices that ``devices`` finds.
"""
