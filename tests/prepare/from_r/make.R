# Made-up counts, and what edgeR 3.40.2 makes of them. Run it in this folder: Rscript make.R
library(edgeR)
set.seed(1)
sheet <- data.frame(sample = sprintf("s%02d", 1:14), arm = rep(c("a", "b", "c"), c(4, 5, 5)), sex = c("f", "m"))
means <- exp(rnorm(250, 3.5, 2)) %o% runif(14, 0.6, 1.6)
means[1:15, sheet$arm == "b"] <- 20 * means[1:15, sheet$arm == "b"]
counts <- matrix(rnbinom(length(means), mu = means, size = 10), 250, dimnames = list(sprintf("g%03d", 1:250), sheet$sample))
save <- function(table, name) write.table(table, name, sep = "\t", quote = FALSE, col.names = NA)
prepared <- function(kept, method = "TMM") {
  round(cpm(calcNormFactors(DGEList(counts[kept, ]), method = method), log = TRUE), 6)
}
save(counts, "counts.tsv")
write.table(sheet, "sheet.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
by_design <- filterByExpr(counts, model.matrix(~ sex + arm, sheet))
save(prepared(by_design), "design.tsv")
save(prepared(by_design, "RLE")[1:20, ], "median_ratio.tsv")
save(prepared(filterByExpr(counts, group = sheet$arm)), "groups.tsv")
save(prepared(filterByExpr(counts, group = rep(1, 14))), "one_group.tsv")
