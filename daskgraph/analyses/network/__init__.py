"""Direct interactions with a controlled FDR, by tests of pairs or by BINCO."""
