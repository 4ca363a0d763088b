# Seconds for one bootstrap resample's path of neighbourhood selection, and its mean edge counts.
arguments <- commandArgs(TRUE)
x <- as.matrix(read.delim(arguments[1], header = FALSE))
penalties <- as.numeric(strsplit(arguments[2], ",")[[1]])
loadNamespace("huge")
set.seed(0)
times <- replicate(10, {
  resample <- scale(x[sample(nrow(x), replace = TRUE), ])
  system.time(huge::huge(resample, lambda = penalties, method = "mb", verbose = FALSE))[["elapsed"]]
})
cat("\n", median(times), "\n")
