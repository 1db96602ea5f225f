# Installs this package, and from CRAN whatever it lacks: Rscript r/install.R

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
home <- dirname(gsub("~+~", " ", script, fixed = TRUE)) # Rscript's spelling of a space

library_folder <- .libPaths()[1]
if (file.access(library_folder, 2) != 0) {
  library_folder <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(library_folder, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(library_folder, .libPaths()))
}

declared <- read.dcf(file.path(home, "DESCRIPTION"), c("Imports", "Suggests"))
declared <- unlist(strsplit(declared, ","))
oldest <- ifelse(grepl(">=", declared), gsub(".*>= *|\\)", "", declared), "0.0")
names(oldest) <- trimws(sub("\\(.*", "", declared))
oldest <- oldest[setdiff(names(oldest), c("testthat", "withr"))]
lacks <- function(name) {
  !nzchar(system.file(package = name)) || utils::packageVersion(name) < oldest[[name]]
}
lacking <- Filter(lacks, names(oldest))
if (length(lacking)) {
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  # A failure is a warning. Without ncdf4, say, all but loo() still works.
  utils::install.packages(lacking, lib = library_folder)
}

options(warn = 2) # or a failed install would end with status 0
utils::install.packages(home, lib = library_folder, repos = NULL, type = "source")
