"""BINCO (Li, Hsu, Peng and Wang) and stability selection: a lasso, fitted to resamples."""
