"""Changes to the genes and values on their way in, the same for every analysis."""
