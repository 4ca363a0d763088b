"""Gene modules from aggregated sparse-CCA edge weights (Wang, Jiang, Feldman, Bickel and Huang)."""
