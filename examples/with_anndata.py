"""Find modules in an AnnData, and put them back on it."""

import anndata

import daskgraph as dg

data, samples, _ = dg.simulate_data("modules")
adata = anndata.AnnData(data, obs=samples)

result = dg.modules(adata, experiment="experiment", report=False)
adata = result.annotate(adata)
print(adata.var.query("modules_module > 0"))
