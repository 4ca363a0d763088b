"""Direct interactions among 200 leukemia probes, cut at two FDRs, with a figure."""

from importlib.resources import files

import daskgraph as dg

leukemia = files("daskgraph") / "demo"
data = dg.read_expression(leukemia / "leukemia.tsv.gz", top_variable=200)

result = dg.network(data, fdr=0.05, output="network", overwrite=True)
print(result.edges.head())
print(dg.recut(result, fdr=0.1, report=False))
dg.figures(result)["frequencies"].savefig("frequencies.pdf")
