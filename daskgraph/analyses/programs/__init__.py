"""Programs of co-regulated genes, as a consensus of independent components."""
