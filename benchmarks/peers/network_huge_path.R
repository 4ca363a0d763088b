# Writes the pairs of huge's neighbourhood selection, by the penalty at which they enter.
arguments <- commandArgs(TRUE)
x <- as.matrix(read.delim(arguments[1], header = FALSE))
fit <- huge::huge(x, lambda = seq(0.98, 0.5, length.out = 13), method = "mb", verbose = FALSE)
entered <- Reduce(`+`, fit$path)
weight <- abs(fit$beta[[length(fit$beta)]])
pairs <- Matrix::summary(Matrix::triu(entered + (weight + Matrix::t(weight)) / 10, 1))
pairs <- pairs[order(-pairs$x), c("i", "j")]
write.table(pairs, arguments[2], row.names = FALSE, col.names = FALSE)
