"""What the formats that are tables share: text, cells, and telling what is what."""
