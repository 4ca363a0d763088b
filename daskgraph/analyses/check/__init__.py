"""The page to look at first: how good the samples are, and which options suit the data."""
