"""What values and names does a file hold? Readers give them as they are, and stores keep them."""
