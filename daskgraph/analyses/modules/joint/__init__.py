"""`modules --against`: the modules that join two layers of the same samples."""
