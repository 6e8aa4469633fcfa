"""Batches: files and folders go in, and an Outcome comes out for each job.

Read ``running.py`` first, which runs jobs on this machine. ``planning.py`` names their outputs, and
``cluster.py`` runs them on Dask.
"""
