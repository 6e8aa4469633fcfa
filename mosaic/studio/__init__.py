"""The studio: a page in the browser, and the local server that answers it.

The page holds a ``Project`` and sends it with every request. The server answers with a sung
passage, the song's notes, or files to save. Read ``project.py`` first, then ``workspace.py``.
The page starts at ``page/main.js``.
"""
