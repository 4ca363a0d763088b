"""Formats that are not read, each with a way to convert it."""

import json
from pathlib import Path

from daskgraph.errors import InputError

_WRITE = 'write.csv(as.matrix(x), "table.csv")'
_CONTAINER = "From a Seurat or Bioconductor object, first take its counts or assay."
# Each line gives the endings, the format's name, and the way on, in which {} is the path.
_FORMATS = (
    ((".rds",), "an R object", f"In R: x <- readRDS({{}}); {_WRITE}. {_CONTAINER}"),
    ((".rda", ".rdata"), "an R workspace", f"In R: x <- get(load({{}})); {_WRITE}. {_CONTAINER}"),
    ((".h5seurat",), "a Seurat file", 'In R: SeuratDisk::Convert({}, dest = "h5ad")'),
    ((".gctx",), "a GCTX file", 'In R: cmapR::write_gct(cmapR::parse_gctx({}), "table")'),
    ((".cel",), "an array's raw scan", "Normalise the scans first, as with oligo::rma in R."),
    ((".idat",), "an array's raw scan", "Normalise the scans first, as with limma::neqc in R."),
    ((".bam", ".cram", ".sam"), "a file of aligned reads", "Count them, as with featureCounts."),
    ((".fastq", ".fq"), "a file of reads", "Quantify them first, as with Salmon."),
    ((".feather", ".arrow"), "an Arrow file", 'In Python: pandas.read_feather({}).to_csv("t.csv")'),
    ((".pkl", ".pickle"), "a pickle", 'If you trust it: pandas.read_pickle({}).to_csv("t.csv")'),
    ((".npy", ".npz"), "a NumPy file", "Load it in Python, and give daskgraph the array."),
    ((".mat",), "a MATLAB file", 'In MATLAB: load({}), then writematrix(X, "table.csv")'),
    ((".sav",), "an SPSS file", 'In Python: pandas.read_spss({}).to_csv("table.csv")'),
    ((".dta",), "a Stata file", 'In Python: pandas.read_stata({}).to_csv("table.csv")'),
    ((".sas7bdat",), "a SAS file", 'In Python: pandas.read_sas({}).to_csv("table.csv")'),
    ((".tar", ".tgz"), "a tar archive", "Unpack it with tar -xf, and give the folder."),
)  # fmt: skip
_PACKED = (".gz", ".bz2", ".xz")


def refuse_foreign(path: Path) -> None:
    """It returns if the file's name tells of no such format."""
    endings = [ending for ending in map(str.lower, path.suffixes) if ending not in _PACKED]
    for usual, name, way_on in _FORMATS:
        if endings and endings[-1] in usual:
            quoted = json.dumps(str(path), ensure_ascii=False)
            raise InputError(
                f"{path} is {name}, which daskgraph does not read. {way_on.format(quoted)}"
            )
