"""The default rule: forward selection proposes pairs, and each gets a test."""
