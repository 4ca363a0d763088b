"""The study: which samples are independent, and the tests, shuffles and folds that follow."""
