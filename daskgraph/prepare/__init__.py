"""What kind of values are these, and what do they need? The same for every analysis."""
