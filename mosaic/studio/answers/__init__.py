"""What the page can ask for. Each function takes the workspace, a request and a way to report
progress, and returns its answer. ``routes.py`` lists them all.
"""
