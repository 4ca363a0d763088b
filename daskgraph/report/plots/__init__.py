"""For each analysis: `TRUST`, `methods(summary)`, `CITATION` and `FIGURES`.

A figure's docstring is its caption. It returns None where there is nothing to draw.
"""
