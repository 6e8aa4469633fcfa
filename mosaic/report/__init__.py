"""Reporting: a finished Conversion goes in, and figures, pictures and tables about it come out.

Read ``page.py`` first. It makes the HTML report from ``measures`` and from ``panels``, which the
studio shows too and ``pictures`` draws. ``stretches`` tells where in the library each part of the
output came from, also as CSV and as Audacity's labels.
"""
