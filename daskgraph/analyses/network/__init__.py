"""BINCO (Li, Hsu, Peng and Wang): Gaussian graphical models with a controlled FDR."""
