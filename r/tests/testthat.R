library(testthat)
library(flustan)

test_check("flustan")
