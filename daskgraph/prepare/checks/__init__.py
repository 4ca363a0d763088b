"""What no analysis can take, and what looks wrong."""
