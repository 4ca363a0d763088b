"""Matching the names of genes and of samples that two files spell differently."""
