# WGCNA's modulePreservation as in its tutorial. Prints each module's Zsummary and medianRank.
arguments <- commandArgs(TRUE)
suppressMessages(library(WGCNA))
read <- function(file) list(data = t(read.delim(file, row.names = 1, check.names = FALSE)))
sets <- list(first = read(arguments[1]), second = read(arguments[2]))
colours <- list(first = readLines(arguments[3]))
setwd(tempdir())
found <- modulePreservation(sets, colours, referenceNetworks = 1, randomSeed = 1, verbose = 0,
                            nPermutations = as.integer(arguments[4]), quickCor = 0)
z <- found$preservation$Z[[1]][[2]]
ranks <- found$preservation$observed[[1]][[2]]$medianRank.pres
cat(paste("Z", rownames(z), z$Zsummary.pres, ranks), sep = "\n")
