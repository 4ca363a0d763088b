# The genes that follow a design's last term at an FDR of 0.05, by limma-voom or limma-trend.
suppressMessages(library(edgeR))
given <- commandArgs(TRUE)
values <- as.matrix(read.delim(given[1], row.names = 1, check.names = FALSE))
sheet <- read.delim(given[2], colClasses = "character", row.names = 1)[colnames(values), , drop = FALSE]
design <- model.matrix(as.formula(paste("~", given[3])), sheet)
if (given[4] == "counts") {
  counts <- DGEList(values)
  counts <- calcNormFactors(counts[filterByExpr(counts, design), , keep.lib.sizes = FALSE])
  fitted <- eBayes(lmFit(voom(counts, design), design))
} else {
  fitted <- eBayes(lmFit(values, design), trend = TRUE)
}
tested <- which(attr(design, "assign") == max(attr(design, "assign")))
cat(rownames(topTable(fitted, coef = tested, number = Inf, p.value = 0.05)), sep = "\n")
