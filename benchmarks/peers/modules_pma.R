# Ten pairs of PMA's sparse CCA at the penalties that CCA.permute chooses. The folder has x.tsv and
# y.tsv, with samples in rows, and gains their weights. Prints the tuning's seconds, and CPU seconds.
folder <- commandArgs(TRUE)[1]
x <- as.matrix(read.delim(file.path(folder, "x.tsv"), header = FALSE))
y <- as.matrix(read.delim(file.path(folder, "y.tsv"), header = FALSE))
set.seed(1)
taken <- system.time(tuned <- PMA::CCA.permute(x, y, trace = FALSE))
fit <- PMA::CCA(x, y, penaltyx = tuned$bestpenaltyx, penaltyz = tuned$bestpenaltyz, K = 10, trace = FALSE)
write.table(fit$u, file.path(folder, "x.weights"), row.names = FALSE, col.names = FALSE)
write.table(fit$v, file.path(folder, "y.weights"), row.names = FALSE, col.names = FALSE)
cat(taken[["elapsed"]], taken[["user.self"]] + taken[["sys.self"]])
