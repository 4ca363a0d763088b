# Seconds for 1,000 parametric draws of the rule |mean| >= 1.585, then PAM on Eisen's distance.
x <- as.matrix(read.delim(commandArgs(TRUE)[1], row.names = 1))
n <- ncol(x)
mu <- rowMeans(x)
root <- (x - mu) / sqrt(n - 1)
counts <- numeric(nrow(x))
cat(system.time(for (draw in 1:1000) {
  y <- mu + root %*% matrix(rnorm(n * n), n)
  means <- rowMeans(y)
  deviation <- c(max(abs(means - mu)), max(abs(sqrt(rowSums((y - means)^2) / (n - 1)) - sqrt(rowSums(root^2)))))
  kept <- which(abs(means) >= 1.585)
  unit <- y[kept, ] / sqrt(rowSums(y[kept, ]^2))
  labels <- cluster::pam(as.dist(1 - tcrossprod(unit)), 2, cluster.only = TRUE)
  counts[kept] <- counts[kept] + 1
})[["elapsed"]])
