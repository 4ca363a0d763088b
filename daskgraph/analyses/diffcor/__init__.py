"""Correlations that differ between groups of samples."""
