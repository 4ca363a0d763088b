"""`python genome_screen.py MATRIX`: screen every pair of a file that is never held in memory."""

import sys

import daskgraph as dg

result = dg.screen(sys.argv[1], fdr=0.05, min_strength=0.7, output="screen", overwrite=True)
print(result.genes.nsmallest(10, "hub_rank"))
result.export("strongest.graphml", top=2000, overwrite=True)
