"""Runs units of work on Dask, with checkpoints and progress. It knows no statistics."""
