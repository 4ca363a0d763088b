# Rscript layers_matrixeqtl.R FIRST SECOND SAMPLES P
# The files hold doubles, feature after feature. Prints the seconds of the tests alone.
suppressMessages(library(MatrixEQTL))
arguments <- commandArgs(TRUE)
sliced <- function(path) {
  values <- readBin(path, "double", file.size(path) / 8)
  layer <- SlicedData$new(matrix(values, ncol = as.integer(arguments[3]), byrow = TRUE))
  layer$ResliceCombined(2000)
  layer
}
first <- sliced(arguments[1])
second <- sliced(arguments[2])
seconds <- system.time(capture.output(found <- Matrix_eQTL_engine(
  first, second, output_file_name = NULL, pvOutputThreshold = as.numeric(arguments[4]), verbose = FALSE
)))
cat(seconds[["elapsed"]])
