"""What the analyses that compare groups of samples share."""
