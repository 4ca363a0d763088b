# Rebuilds the demo's data from Bioconductor's ALL and annotate (Debian: r-bioc-all, r-bioc-annotate).
# Run from the project's root: Rscript examples/make_demo_data.R
suppressMessages(library(ALL))
data(ALL)
data(hgu95Asym, package = "annotate")
folder <- file.path("daskgraph", "demo")

# The most variable probe of each gene, for the 1,000 genes that vary most.
values <- exprs(ALL)
symbols <- unlist(mget(rownames(values), hgu95Asym, ifnotfound = NA))
ranked <- order(-apply(values, 1, var))
# Probe sets that Affymetrix marks _f_, _i_ or _r_ are not specific, or broke its design rules.
ranked <- ranked[!grepl("_[fir]_at$", rownames(values)[ranked])]
ranked <- ranked[!symbols[ranked] %in% c(NA, "NA", "") & !duplicated(symbols[ranked])]
kept <- sort(ranked[1:1000])
matrix <- data.frame(probe = rownames(values)[kept], symbol = symbols[kept],
                     round(values[kept, ], 3), check.names = FALSE)
write.table(matrix, gzfile(file.path(folder, "leukemia.tsv.gz"), compression = 9),
            sep = "\t", quote = FALSE, row.names = FALSE)

sheet <- data.frame(sample = colnames(values), lineage = substr(ALL$BT, 1, 1), stage = ALL$BT,
                    molecular = ALL$mol.biol,
                    BCR_ABL = ifelse(ALL$mol.biol == "BCR/ABL", "present", "absent"),
                    sex = ALL$sex, age = ALL$age)
write.table(sheet, file.path(folder, "samples.tsv"), sep = "\t", quote = FALSE, row.names = FALSE)
