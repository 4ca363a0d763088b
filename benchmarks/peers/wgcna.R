# WGCNA's modules for a matrix with genes in rows: prints a label for each gene, 0 for none.
arguments <- commandArgs(TRUE)
suppressMessages(library(WGCNA))
x <- t(as.matrix(read.delim(arguments[1], row.names = 1)))
settings <- list(
  default = list(),
  small = list(minModuleSize = 5),
  tuned = list(networkType = "signed", power = 12, deepSplit = 4, minModuleSize = 5, mergeCutHeight = 0.1)
)[[arguments[2]]]
invisible(capture.output(found <- do.call(blockwiseModules, c(list(x, numericLabels = TRUE), settings))))
cat(found$colors)
