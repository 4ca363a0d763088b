# Draws a small cross, and writes what MatrixEQTL says of it. Run it in this folder.
library(MatrixEQTL)
set.seed(1)
save <- function(table, name) {
  write.table(table, paste0(name, ".tsv"), sep = "\t", quote = FALSE, col.names = NA)
}

n <- 60
samples <- sprintf("s%02d", 1:n)
sheet <- data.frame(age = round(runif(n, 20, 80), 1), site = rep(c("north", "south"), n / 2),
                    row.names = samples)
markers <- matrix(rbinom(40 * n, 2, 0.4), 40, dimnames = list(sprintf("m%02d", 1:40), samples))
genes <- matrix(rnorm(30 * n), 30, dimnames = list(sprintf("g%02d", 1:30), samples))
genes[1:20, ] <- genes[1:20, ] + markers[c(1:14, 35:40), ] * runif(20, 0.5, 2)
genes <- round(genes + outer(rnorm(30), sheet$age / 20) + outer(rnorm(30), sheet$site == "south"), 3)
snpsloc <- data.frame(snp = rownames(markers), chr = rep(c("chr1", "chr2"), each = 20),
                      pos = rep(1:20 * 1000, 2))
geneloc <- data.frame(geneid = rownames(genes), chr = rep(c("chr1", "chr2"), each = 15),
                      left = rep(1:15 * 1000 - 500, 2), right = rep(1:15 * 1000 + 700, 2))
save(sheet, "sheet")
save(markers, "markers")
save(genes, "genes")
write.table(snpsloc, "snpsloc.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
write.table(geneloc, "geneloc.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

sliced <- function(values) SlicedData$new(values)
run <- function(...) {
  covariates <- rbind(sheet$age, sheet$site == "south")
  Matrix_eQTL_main(sliced(markers), sliced(genes), sliced(covariates), verbose = FALSE,
                   output_file_name = NULL, useModel = modelLINEAR, ...)
}
significant <- function(pairs) pairs[pairs$FDR <= 0.05, c("gene", "snps", "pvalue", "FDR")]
save(significant(run(pvOutputThreshold = 1)$all$eqtls), "all_pairs")
near <- run(pvOutputThreshold = 0, output_file_name.cis = NULL, pvOutputThreshold.cis = 1,
            snpspos = snpsloc, genepos = geneloc, cisDist = 2400)
save(significant(near$cis$eqtls), "near_pairs")
