# `make check-r` names the program and the checkout. Elsewhere, tests that need them are skipped.

needed <- function(present, what) {
  if (present) return(invisible())
  if (nzchar(Sys.getenv("FLUSTAN_CHECKOUT"))) stop(what, " is missing")
  testthat::skip(paste(what, "is missing"))
}

in_checkout <- function(...) {
  path <- file.path(Sys.getenv("FLUSTAN_CHECKOUT"), ...)
  needed(nzchar(Sys.getenv("FLUSTAN_CHECKOUT")) && file.exists(path), path)
  path
}

# A folder of the first format, written by Python. Their chains are short, so few are ok.
fixture <- function(name) {
  suppressWarnings(read_run(in_checkout("tests/fixtures/format-1", name)), "flustan_verdict")
}

copy_of <- function(name, env = parent.frame()) {
  home <- withr::local_tempdir(.local_envir = env)
  file.copy(fixture(name)$folder, home, recursive = TRUE)
  file.path(home, name)
}

need_program <- function() {
  needed(nzchar(Sys.which("flustan")), "the program flustan")
}

# What the Python library gives, as JSON.
in_python <- function(code) {
  need_program()
  python <- file.path(dirname(Sys.which("flustan")), "python")
  needed(file.exists(python), "the program's Python")
  script <- paste0("import flustan, json, datetime, pandas as pd\n", code)
  jsonlite::fromJSON(processx::run(python, c("-c", script), env = child_environment())$stdout)
}

# Of each value. expect_equal()'s tolerance is for their average.
expect_within <- function(actual, expected, bound) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(as.numeric(actual) - expected) - bound), 0)
}

school <- data.frame(
  date = as.Date("1978-01-22") + 0:13,
  in_bed = c(3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
)

fit_school <- function(...) {
  need_program()
  fit("outbreak", school, population = 763, observe = "prevalence", seed = 1, quiet = TRUE, ...)
}

school_run <- local({
  run <- NULL
  function() {
    if (is.null(run)) run <<- fit_school()
    run
  }
})

# The flags that some settings become.
flags <- function(..., command = c("fit", "outbreak")) {
  flags_of(list(...), command, withr::local_tempdir())
}
