# Prints the seconds that pcaPP takes for one pair of a matrix with genes in rows.
values <- t(as.matrix(read.delim(commandArgs(TRUE)[1], header = FALSE)))
invisible(pcaPP::cor.fk(values[, 1:5]))
cat(system.time(pcaPP::cor.fk(values))[["elapsed"]] / choose(ncol(values), 2), "\n")
