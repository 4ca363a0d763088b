"""The parametric bootstrap of a rule that picks and clusters genes (van der Laan and Bryan)."""
