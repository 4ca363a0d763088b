"""Direct estimation of differential networks (Zhao, Cai and Li)."""
