# Rebuilds the demo's data from Bioconductor's ALL package (Debian: r-bioc-all).
# Run from the project's root: Rscript examples/make_demo_data.R
suppressMessages(library(ALL))
data(ALL)
folder <- file.path("daskgraph", "data", "leukemia")

values <- exprs(ALL)
variable <- sort(order(-apply(values, 1, var))[1:1000])
matrix <- data.frame(gene = rownames(values)[variable], round(values[variable, ], 3), check.names = FALSE)
write.table(matrix, gzfile(file.path(folder, "expression.tsv.gz"), compression = 9),
            sep = "\t", quote = FALSE, row.names = FALSE)

sheet <- data.frame(sample = colnames(values), lineage = substr(ALL$BT, 1, 1), stage = ALL$BT,
                    molecular = ALL$mol.biol, sex = ALL$sex, age = ALL$age)
write.table(sheet, file.path(folder, "samples.tsv"), sep = "\t", quote = FALSE, row.names = FALSE)
