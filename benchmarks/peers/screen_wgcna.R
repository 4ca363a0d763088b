# Stage I with WGCNA. Prints the number of pairs that pass.
suppressMessages(library(WGCNA))
values <- t(as.matrix(read.delim(commandArgs(TRUE)[1], row.names = 1)))
p <- corAndPvalue(values)$p
cat(sum(p.adjust(p[upper.tri(p)], "BH") <= 0.05), "\n")
