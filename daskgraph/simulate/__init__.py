"""Data with a known answer, after the five papers, and scoring against that answer."""
