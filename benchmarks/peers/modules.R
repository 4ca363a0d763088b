# Module labels from dynamic tree cut and WGCNA, for each matrix (samples in rows) in a folder.
folder <- commandArgs(TRUE)[1]
suppressMessages(library(WGCNA))
# WGCNA would spend nine tenths of its time collecting garbage, and only its labels are compared.
assignInNamespace("collectGarbage", function() NULL, "WGCNA")
for (path in list.files(folder, "\\.tsv$", full.names = TRUE)) {
  x <- as.matrix(read.delim(path, header = FALSE))
  distance <- 1 - cor(x)
  tree <- hclust(as.dist(distance), "average")
  dynamic <- dynamicTreeCut::cutreeDynamic(tree, method = "tree", minClusterSize = 5, verbose = 0)
  hybrid <- dynamicTreeCut::cutreeDynamic(tree, distM = distance, minClusterSize = 5, verbose = 0)
  wgcna <- blockwiseModules(x, power = 6, minModuleSize = 5, numericLabels = TRUE, verbose = 0)
  write.table(cbind(dynamic, hybrid, wgcna$colors), paste0(path, ".labels"), row.names = FALSE, col.names = FALSE)
}
